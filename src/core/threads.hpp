#pragma once

#include <functional>
#include <future>
#include <mutex>
#include <string_view>

#include "tqdeim/core/resources.hpp"

namespace tqdeim {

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
