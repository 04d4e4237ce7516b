#include "core/threads.hpp"

#include <dlfcn.h>

#include <atomic>
#include <exception>
#include <thread>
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

}  // namespace

void run_workers(int workers, const std::function<void(int)>& work) {
  std::vector<std::exception_ptr> failures(std::max(workers, 1));
  const auto guarded = [&](int worker) {
    if (worker > 0) keep_openmp_to_this_thread();
    try {
      work(worker);
    } catch (...) {
      failures[worker] = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> threads;
    // Workers may wait for each other, so none begins unless all could be started.
    std::promise<bool> all_started;
    const auto once_started = [&, started = all_started.get_future().share()](int worker) {
      if (started.get()) guarded(worker);
    };
    try {
      for (int worker = 1; worker < workers; ++worker) threads.emplace_back(once_started, worker);
    } catch (...) {
      all_started.set_value(false);
      fail(option("threads"), "the system starts no further thread", "ask for fewer");
    }
    all_started.set_value(true);
    guarded(0);
  }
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
