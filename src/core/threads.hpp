#pragma once

#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "tqdeim/core/resources.hpp"

namespace tqdeim {

/// While it lives, run_workers on the thread that made it keeps its threads between calls. A fit of
/// small data makes thousands of those, and would spend a seventh of its time starting threads.
class Crew {
 public:
  Crew();
  ~Crew();
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  /// `work` must not throw.
  void run(int workers, const std::function<void(int worker)>& work);

 private:
  class Hand;
  std::vector<std::unique_ptr<Hand>> hands_;
  Crew* outer_;
};

/// Runs `work(worker)` on `workers` threads, worker 0 on the calling one, and rethrows a failure.
void run_workers(int workers, const std::function<void(int worker)>& work);

/// Runs `work(item)` for each of `count` items on up to `resources.threads` threads. With a
/// `phase`, reports progress under that name.
void for_each_item(Index count, const Resources& resources,
                   const std::function<void(Index item)>& work, std::string_view phase = {});

/// Starts `work` on a new thread.
std::future<void> in_background(std::function<void()> work);

/// Held by a worker while it calls MPI, a RowSource or a RowSink: none of them is thread-safe.
std::mutex& outside_calls();

}  // namespace tqdeim
