#include "core/threads.hpp"

#include <dlfcn.h>

#include <atomic>
#include <exception>
#include <optional>
#include <span>
#include <thread>
#include <utility>
#include <vector>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim {
namespace {

/// A BLAS that is built on OpenMP asks it, on each calling thread, how many more to start. For a
/// new thread the answer would be every core.
void keep_openmp_to_this_thread() {
  static auto* const set =
      reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "omp_set_num_threads"));
  if (set != nullptr) set(1);
}

/// That of this thread, unless it is at work.
thread_local Crew* idle_crew = nullptr;

/// Waking a thread takes longer than most pauses between two calls, so it first waits awake.
void wait_while(const std::atomic<bool>& flag, bool value) {
  const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (flag == value && std::chrono::steady_clock::now() < until) std::this_thread::yield();
  flag.wait(value);
}

}  // namespace

class Crew::Hand {
 public:
  explicit Hand(int worker) : thread_([this, worker] { serve(worker); }) {}
  ~Hand() { start(nullptr); }
  Hand(const Hand&) = delete;
  Hand& operator=(const Hand&) = delete;

  /// Without work, it ends.
  void start(const std::function<void(int)>* work) {
    work_ = work;
    busy_ = true;
    busy_.notify_all();
  }
  void wait() const { wait_while(busy_, true); }

 private:
  void serve(int worker) {
    keep_openmp_to_this_thread();
    for (wait_while(busy_, false); work_ != nullptr; wait_while(busy_, false)) {
      (*work_)(worker);
      busy_ = false;
      busy_.notify_all();
    }
  }

  const std::function<void(int)>* work_ = nullptr;
  std::atomic<bool> busy_ = false;
  std::jthread thread_;
};

Crew::Crew() : outer_(std::exchange(idle_crew, this)) {}
Crew::~Crew() { idle_crew = outer_; }

void Crew::run(int workers, const std::function<void(int)>& work) {
  // Workers may wait for each other, so none begins unless all could be started.
  try {
    while (std::ssize(hands_) + 1 < workers)
      hands_.push_back(std::make_unique<Hand>(narrow(std::ssize(hands_) + 1)));
  } catch (...) {
    fail(option("threads"), "the system starts no further thread", "ask for fewer");
  }
  const std::span hands = std::span(hands_).first(workers - 1);
  idle_crew = nullptr;
  for (const auto& hand : hands) hand->start(&work);
  work(0);
  for (const auto& hand : hands) hand->wait();
  idle_crew = this;
}

void run_workers(int workers, const std::function<void(int)>& work) {
  if (workers <= 1) {
    work(0);
    return;
  }
  std::vector<std::exception_ptr> failures(workers);
  std::optional<Crew> own;
  (idle_crew != nullptr ? *idle_crew : own.emplace()).run(workers, [&](int worker) {
    try {
      work(worker);
    } catch (...) {
      failures[worker] = std::current_exception();
    }
  });
  for (const auto& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

void for_each_item(Index count, const Resources& resources, const std::function<void(Index)>& work,
                   std::string_view phase) {
  std::atomic<Index> next = 0;
  run_workers(static_cast<int>(std::min<Index>(resources.threads, count)), [&](int worker) {
    for (Index item = next++; item < count; item = next++) {
      try {
        work(item);
        if (worker == 0 && !phase.empty() && resources.progress)
          resources.progress(phase, to_double(item + 1) / to_double(count));
      } catch (...) {
        next = count;  // so that the other workers stop too
        throw;
      }
    }
  });
}

std::future<void> in_background(std::function<void()> work) {
  return std::async(std::launch::async, [work = std::move(work)] {
    keep_openmp_to_this_thread();
    work();
  });
}

std::mutex& outside_calls() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace tqdeim
