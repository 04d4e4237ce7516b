#include "parallel/read_ahead.hpp"

#include <sys/resource.h>

#include <system_error>
#include <thread>

#include "core/threads.hpp"

namespace tqdeim {
namespace {

Index sleeps_of_this_thread() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw;
}

}  // namespace

void ReadAhead::fetch(Range rows, Range next, Buffer<double>& values) {
  if (pending_.valid()) {
    pending_.get();
    std::swap(values, spare_);
  } else {
    const Index sleeps = sleeps_of_this_thread();
    const Stopwatch reading;
    read_(rows, values);
    if (sleeps_of_this_thread() > sleeps) waited_ += reading.seconds();
    // A few slow reads, such as a file's first, are no reason.
    if (waited_ < 0.005 + clock_.seconds() / 10) return;
  }
  if (next.empty()) return;
  if (spare_.size() == 0) spare_ = Buffer<double>(values.size());
  try {
    pending_ = in_background([this, next] { read_(next, spare_); });
    // On a shared core the thread would not ask the disk until the caller waits for it.
    std::this_thread::yield();
  } catch (const std::system_error&) {
    // A limit on processes leaves no thread, so the next call reads for itself.
    waited_ = 0;
  }
}

}  // namespace tqdeim
