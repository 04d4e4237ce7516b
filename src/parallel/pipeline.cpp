#include "parallel/pipeline.hpp"

#include <atomic>
#include <exception>
#include <utility>

#include "core/threads.hpp"
#include "parallel/exchange.hpp"
#include "parallel/read_ahead.hpp"

namespace tqdeim {

struct Pipeline::Worker {
  std::unique_ptr<linalg::TimeTransform> transform;
  Buffer<double> values;      ///< (row, sample, time)
  Buffer<Complex> by_rows;    ///< (slice, row, sample): this rank's rows of every slice
  Buffer<Complex> by_slices;  ///< (member, slice, row, sample): every member's rows of our slices
};

/// One pass over a window. Every rank makes the same exchanges in the same order, also after a
/// failure, so that none is left waiting.
class Pipeline::Pass {
 public:
  /// Each block is exchanged `legs` times. Without `shares_mpi`, no other step calls MPI.
  Pass(Pipeline& pipeline, Range window, Index legs = 1, bool shares_mpi = true)
      : pipeline_(pipeline),
        legs_(legs),
        shares_mpi_(shares_mpi),
        most_(pipeline.layout_.owners().most()),
        window_(within({0, most_}, window)) {}

  /// Calls `round(worker, offsets)` for each block of the window.
  void run(const std::function<void(int, Range)>& round) {
    const Index height = pipeline_.block_rows_;
    const Index rounds = ceil_div(window_.size(), height);
    const auto workers = static_cast<int>(std::min(std::ssize(pipeline_.workers_), rounds));
    run_workers(workers, [&](int worker) {
      for (Index i = worker; i < rounds; i += workers) {
        const Range offsets = within(window_, {i * height, (i + 1) * height});
        round(worker, offsets);
        if (worker == 0 && pipeline_.resources_.progress) {
          attempt([&] {
            pipeline_.resources_.progress(pipeline_.phase_,
                                          to_double(offsets.end) / to_double(most_));
          });
        }
      }
    });
    pipeline_.layout_.comm().agree([&] {
      if (failure_) std::rethrow_exception(failure_);
    });
  }

  /// The block that follows; empty after the last.
  [[nodiscard]] Range after(Range offsets) const {
    return overlap(window_, {offsets.end, offsets.end + pipeline_.block_rows_});
  }

  void attempt(const std::function<void()>& step) {
    if (failed_) return;
    try {
      step();
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
  }

  /// Blocks are read in their order, since a compressed source cannot go back.
  void read(Range offsets, const std::function<void()>& step) {
    in_turn(read_, offsets, [&] { attempt(step); });
  }

  /// The workers take a block each, and all make their first exchange before any makes its second.
  void exchange(int worker, Range offsets, bool back, Complex* from, Complex* to) {
    if (!pipeline_.exchange_) return;
    const Index first = (offsets.begin - window_.begin) / pipeline_.block_rows_ - worker;
    const Index together = std::min(std::ssize(pipeline_.workers_),
                                    ceil_div(window_.size(), pipeline_.block_rows_) - first);
    const Index turn = legs_ * first + (back ? (legs_ - 1) * together : 0) + worker;
    in_turn(exchanged_, {turn, turn + 1}, [&] {
      const auto lock =
          shares_mpi_ ? std::unique_lock(outside_calls()) : std::unique_lock<std::mutex>();
      pipeline_.exchange_->run(from, to);
    });
  }

 private:
  static void in_turn(std::atomic<Index>& reached, Range offsets,
                      const std::function<void()>& step) {
    for (Index done = reached; done != offsets.begin; done = reached) reached.wait(done);
    step();
    reached = offsets.end;
    reached.notify_all();
  }

  Pipeline& pipeline_;
  Index legs_;
  bool shares_mpi_;
  Index most_;
  Range window_;
  std::atomic<Index> read_ = window_.begin;
  std::atomic<Index> exchanged_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

Index Pipeline::block_rows(Shape shape, int groups, Index least_rows) {
  // A block and its spectrum stay in a core's cache, unless messages would then be too short.
  const Index bytes = std::max(384 * kibibyte, 32 * kibibyte * groups);
  const Index rows = std::max(bytes / (shape.doubles_per_row() * real_bytes), least_rows);
  return std::clamp<Index>(rows, 1, std::max<Index>(shape.space, 1));
}

double Pipeline::worker_bytes(Shape shape, int groups, Index least_rows) {
  const Index slices = round_up(linalg::frequencies_of(shape).count(), groups);
  const double tube = to_double(shape.doubles_per_tube() * real_bytes +
                                (groups > 1 ? 2 : 1) * slices * complex_bytes);
  const double bytes =
      to_double(block_rows(shape, groups, least_rows)) * to_double(shape.samples) * tube;
  // Each buffer ends in a huge page that it fills only in part.
  return bytes + (bytes < least_huge ? 0 : (groups > 1 ? 3 : 2) * 0.75 * huge_page);
}

double Pipeline::read_ahead_bytes(Shape shape, int groups, Index least_rows, int threads) {
  if (groups == 1 || threads > 1) return 0;
  const double bytes = to_double(block_rows(shape, groups, least_rows)) *
                       to_double(shape.doubles_per_row()) * real_bytes;
  return bytes + (bytes < least_huge ? 0 : 0.75 * huge_page);
}

Pipeline::Pipeline(Layout layout, Index samples, Resources resources, std::string phase,
                   Index least_rows)
    : layout_(std::move(layout)),
      samples_(samples),
      resources_(std::move(resources)),
      phase_(std::move(phase)) {
  const auto frequencies = layout_.frequencies();
  const Shape share{layout_.owners().most(), samples, frequencies.times, frequencies.complex};
  block_rows_ = block_rows(share, layout_.groups(), least_rows);
  // An odd number of cache lines keeps the slices from meeting in one set of the cache.
  pitch_ = round_up(block_rows_ * samples, 8) + 4;
  const Index chunk = layout_.slices_per_group() * pitch_;
  layout_.comm().agree([&] {
    workers_.resize(std::max(resources_.threads, 1));
    for (Worker& worker : workers_) {
      worker.transform = linalg::make_time_transform(frequencies);
      worker.values = Buffer<double>(block_rows_ * share.doubles_per_row());
      worker.by_rows = Buffer<Complex>(layout_.groups() * chunk);
      worker.by_slices =
          layout_.groups() > 1 ? Buffer<Complex>(worker.by_rows.size()) : worker.by_rows;
    }
  });
  if (layout_.groups() > 1)
    exchange_ = std::make_unique<Exchange>(layout_.across(), chunk, layout_.comm());
}

Pipeline::~Pipeline() = default;

void Pipeline::for_each_tile(Pass& pass, int number, Range offsets, const TileStep& step) const {
  const Index origin = layout_.rows().begin;
  Complex* const chunks = workers_[number].by_slices.data();
  pass.attempt([&] {
    for (int member = 0; member < layout_.groups(); ++member) {
      const Range rows = within(layout_.member_rows(member), offsets);
      if (rows.empty()) continue;
      Complex* chunk = chunks + member * layout_.slices_per_group() * pitch_;
      step({{rows.begin - origin, rows.end - origin},
            number,
            {chunk, rows.size(), samples_, samples_},
            pitch_});
    }
  });
}

void Pipeline::read_block(const RowStep& read, Range offsets, const Buffer<double>& values) const {
  const Range rows = within(layout_.own_rows(), offsets);
  if (rows.empty()) return;
  read(rows, values.first(rows.size() * samples_ * layout_.frequencies().doubles_per_tube()));
}

void Pipeline::to_slices(Pass& pass, int number, Range offsets) {
  const auto frequencies = layout_.frequencies();
  const Worker& worker = workers_[number];
  const Index tubes = within(layout_.own_rows(), offsets).size() * samples_;
  pass.attempt([&] {
    worker.transform->forward(worker.values.data(),
                              {worker.by_rows.data(), frequencies.count(), tubes, pitch_});
  });
  pass.exchange(number, offsets, false, worker.by_rows.data(), worker.by_slices.data());
}

void Pipeline::to_rows(Pass& pass, int number, Range offsets, const RowStep& write) {
  const auto frequencies = layout_.frequencies();
  const Worker& worker = workers_[number];
  pass.exchange(number, offsets, true, worker.by_slices.data(), worker.by_rows.data());
  pass.attempt([&] {
    const Range rows = within(layout_.own_rows(), offsets);
    if (rows.empty()) return;
    const Index tubes = rows.size() * samples_;
    worker.transform->backward({worker.by_rows.data(), frequencies.count(), tubes, pitch_},
                               worker.values.data());
    write(rows, worker.values.first(tubes * frequencies.doubles_per_tube()));
  });
}

void Pipeline::forward(const Reader& reader, const TileStep& consume, Range window) {
  Pass pass(*this, window, 1, reader.calls_mpi);
  const auto read = [&](Range offsets, Buffer<double>& values) {
    read_block(reader.read, offsets, values);
  };
  ReadAhead ahead(read);
  const bool reads_ahead =
      exchange_ && !reader.calls_mpi && workers_.size() == 1 && mpi_allows_threads();
  pass.run([&](int number, Range offsets) {
    pass.read(offsets, [&] {
      if (reads_ahead) {
        ahead.fetch(offsets, pass.after(offsets), workers_[number].values);
      } else {
        read(offsets, workers_[number].values);
      }
    });
    to_slices(pass, number, offsets);
    for_each_tile(pass, number, offsets, consume);
  });
}

void Pipeline::backward(const TileStep& produce, const RowStep& write, Range window) {
  Pass pass(*this, window);
  pass.run([&](int number, Range offsets) {
    for_each_tile(pass, number, offsets, produce);
    to_rows(pass, number, offsets, write);
  });
}

void Pipeline::round_trip(const RowStep& read, const TileStep& change, const RowStep& write) {
  Pass pass(*this, all_rows, 2);
  pass.run([&](int number, Range offsets) {
    pass.read(offsets, [&] { read_block(read, offsets, workers_[number].values); });
    to_slices(pass, number, offsets);
    for_each_tile(pass, number, offsets, change);
    to_rows(pass, number, offsets, write);
  });
}

Spectrum load_spectrum(const Layout& layout, Index samples, const Pipeline::Reader& reader,
                       const Resources& resources, Index least_rows) {
  Spectrum spectrum(layout, samples);
  // Between exchanges, each rank would wait while another clears a page.
  for_each_item(spectrum.local_slices(), resources, [&](Index k) { spectrum.map_pages(k); });
  Pipeline(layout, samples, resources, "read", least_rows).forward(reader, [&](const Tile& tile) {
    for (Index k = 0; k < spectrum.local_slices(); ++k)
      copy(tile.slice(k), spectrum.slice(k).row_block(tile.rows));
  });
  return spectrum;
}

}  // namespace tqdeim
