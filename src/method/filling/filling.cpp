#include "tqdeim/method/fill.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/random.hpp"
#include "linalg/real.hpp"
#include "method/basis/basis.hpp"
#include "method/data/folds.hpp"
#include "method/filling/band_fill.hpp"
#include "method/filling/hiding_source.hpp"
#include "parallel/machine.hpp"
#include "parallel/together.hpp"

// There are three fills: that of training data, from the patterns of the places, which is nearly
// exact for simulations; one by bands, which also uses time; and straight lines, which are hard to
// beat for one or two stations. Known values are hidden in the shapes of the real gaps. They choose
// the setting of the second fill, and the share of each in the result.
namespace tqdeim {
namespace {

/// A record with dates has the day, week or year as its period, if it holds a few.
Periods periods_of(const RowSource& data) {
  const Shape shape = data.shape();
  const Labels& labels = labels_of(data);
  Index period = labels.reading.period;
  if (period > 0 && shape.times % period == 0)
    return {shape.samples * shape.times / period, period, true};
  if (shape.samples > 1)
    return {shape.samples, shape.times, is_cut_from_record(labels) || shape.times < 4};
  if (period == 0 && has_steps(labels.clock)) {
    for (const Index cycle : natural_cycles(labels.clock))
      period = period == 0 && cycle > 1 && 3 * cycle <= shape.times ? cycle : period;
  }
  if (period == 0 || period > shape.times) period = shape.times;
  return {ceil_div(shape.times, period), period, true};
}

/// A row whose least value is exactly 0, as of rain or of a count, is not filled with less.
double floor_of(std::span<const double> values) {
  double least = HUGE_VAL;
  for (const double value : values) least = std::fmin(least, value);
  return least == 0 ? 0 : -HUGE_VAL;
}

class Filler {
 public:
  Filler(const Communicator& comm, RowSource& data, const Resources& resources)
      : comm_(comm),
        data_(data),
        resources_(resources),
        shape_(data.shape()),
        own_(data.own_rows()),
        parts_(shape_.complex ? 2 : 1),
        periods_(periods_of(data)),
        plan_(plan_of(comm.max(own_.size()))),
        survey_(survey_of(comm, data, Gaps::fill, resources)) {}

  Filling run(RowSink& filled) {
    found_.filled_values = survey_.gaps;
    if (survey_.values == 0)
      refuse(data_.name(), "every value is missing",
             "check the variable, its fill value and any valid_range");
    RealMatrix by_bands;
    std::optional<PreparedSource> by_patterns;
    if (survey_.gaps > 0) {
      const double own = choose();
      if (of_bands_ > 0) by_bands = band_fill_of(data_, own);
      if (of_bands_ < 1)
        by_patterns.emplace(comm_, data_, std::vector<double>(), plan_, Thinning(), resources_);
    }
    CodeWatch codes(own_);
    comm_.agree([&] {
      for_each_block([&](Range rows, std::span<double> values, std::span<double> guesses) {
        read_gaps(data_, rows, values);
        codes.look_at(rows, values);
        if (by_patterns) read_filled(*by_patterns, rows, guesses);
        const std::vector<double> lines = lines_through(values);
        std::vector<double> floors;
        for (Index row = rows.begin; row < rows.end; ++row)
          floors.push_back(floor_of(row_in(rows, values, row)));
        for_each_value(rows, [&](Index row, Index i, Index part, Index step) {
          if (!std::isnan(values[i]) || survey_.rows[row - own_.begin].count == 0) return;
          const double banded =
              by_bands.rows() > 0
                  ? in_unit(row, part, by_bands((row - own_.begin) * parts_ + part, step))
                  : 0;
          values[i] = std::lerp(by_patterns ? guesses[i] : banded, banded, of_bands_);
          values[i] =
              std::max(std::isnan(lines[i]) ? values[i] : std::lerp(values[i], lines[i], of_lines_),
                       floors[row - rows.begin]);
        });
        filled.write(rows, values);
      });
    });
    append(found_.warnings, codes.warnings(comm_, data_));
    warn_of_empty_parts();
    found_.share_with_time = std::lerp(of_bands_, 1.0, of_lines_);
    return found_;
  }

 private:
  /// Also decides whether there is room for the bands, and limits the cache of the data.
  FillPlan plan_of(Index rows) {
    const double budget = to_double(resources_.memory) * 7 / 8 - model_overhead(shape_) -
                          bytes_of(labels_of(data_)) -
                          to_double(rows) * 3 * sizeof(linalg::Spread) -
                          8 * to_double(block_rows() * shape_.doubles_per_row()) * real_bytes;
    FillPlan plan{FillPlan::most_patterns(shape_), resources_.threads, true};
    const double one_copy = to_double(rows * parts_) * to_double(periods_.steps()) * real_bytes;
    const double for_bands = 1.5 * one_copy + std::max(band_fill_bytes(rows * parts_, periods_),
                                                       plan.working_bytes(shape_, rows));
    has_room_ = for_bands <= budget;
    if (!has_room_) {
      const double needed = (for_bands + to_double(resources_.memory) * 7 / 8 - budget) * 8 / 7;
      short_of_memory_ = fmt::format(
                             "{}: its gaps are filled from the other places and by straight lines; "
                             "to use time fully, pass ",
                             data_.name()) +
                         option("memory", fmt::format("{:.0f}MiB", std::ceil(needed / mebibyte))) +
                         " or more ranks";
    }
    if (plan.working_bytes(shape_, rows) > budget) plan = {plan.patterns, 1, false};
    while (plan.patterns > 8 && plan.working_bytes(shape_, rows) > budget)
      plan.patterns = plan.patterns * 3 / 4;
    const double least =
        (plan.working_bytes(shape_, rows) + to_double(resources_.memory) * 7 / 8 - budget) * 8 / 7;
    comm_.agree([&] { require_memory(data_.name(), least, resources_.memory); });
    data_.limit_cache(std::min(data_.cache_wanted(), resources_.memory / 16));
    return plan;
  }

  [[nodiscard]] Index block_rows() const { return rows_in_cache(shape_.doubles_per_row()); }

  /// Gives `work` room for two copies of each block of this rank's rows.
  void for_each_block(
      const std::function<void(Range, std::span<double>, std::span<double>)>& work) const {
    RealMatrix room(2, block_rows() * shape_.doubles_per_row());
    for_each_piece(own_, block_rows(), [&](Range rows) {
      const Index size = rows.size() * shape_.doubles_per_row();
      work(rows, room.view().row(0).first(size), room.view().row(1).first(size));
    });
  }

  /// `visit` gets the row, the position in the block, the part and the step.
  void for_each_value(Range rows, const auto& visit) const {
    for (Index row = rows.begin, i = 0; row < rows.end; ++row) {
      for (Index step = 0; step < shape_.samples * shape_.times; ++step) {
        for (Index part = 0; part < parts_; ++part) visit(row, i++, part, step);
      }
    }
  }

  /// For some rows. A series without any value stays NaN.
  [[nodiscard]] std::vector<double> lines_through(std::span<const double> values) const {
    std::vector<double> lines(values.begin(), values.end());
    const Index length =
        periods_.consecutive ? shape_.doubles_per_row() : shape_.doubles_per_tube();
    for (Index first = 0; first < std::ssize(lines); first += length) {
      if (linalg::spread_of(values.subspan(first, length), shape_.complex).count == 0) continue;
      for (Index part = 0; part < parts_; ++part)
        linalg::draw_lines(std::span(lines).subspan(first + part, length - part), parts_);
    }
    return lines;
  }

  static void read_filled(PreparedSource& source, Range rows, std::span<double> values) {
    source.read(rows, values);
    source.scaling().undo(rows, values);
  }

  [[nodiscard]] double spread_of(Index row) const {
    return std::max(survey_.rows[row - own_.begin].rms(), 1e-9 * survey_.scale_of(row));
  }
  /// From a value as fill_by_bands takes it.
  [[nodiscard]] double in_unit(Index row, Index part, double value) const {
    const Complex mean = survey_.rows[row - own_.begin].mean;
    return (part == 0 ? mean.real() : mean.imag()) + spread_of(row) * value;
  }

  /// A row for each part of each row. Collective.
  RealMatrix band_fill_of(RowSource& source, double own) {
    report_progress(comm_, resources_, "fill over time", to_double(band_fills_++) / 4);
    RealMatrix rows;
    comm_.agree([&] {
      rows = RealMatrix(own_.size() * parts_, periods_.steps());
      std::ranges::fill(rows.values(), NAN);
      for_each_block([&](Range some, std::span<double> values, std::span<double>) {
        read_gaps(source, some, values);
        for_each_value(some, [&](Index row, Index i, Index part, Index step) {
          rows((row - own_.begin) * parts_ + part, step) =
              survey_.rows[row - own_.begin].count > 0
                  ? (values[i] - in_unit(row, part, 0)) / spread_of(row)
                  : 0;
        });
      });
    });
    fill_by_bands(comm_, rows.view(), periods_, own);
    return rows;
  }

  /// A known value that is hidden, and the errors that the patterns and the lines make of it, in
  /// its variable's scale.
  struct Hidden {
    Index row;
    Index part;
    Index step;
    double value;
    double error;
    double error_of_line;
  };

  /// Collective.
  std::vector<Hidden> hidden_values(HidingSource& hiding) const {
    PreparedSource by_patterns(comm_, hiding, {}, plan_, {}, resources_);
    // Some hundred thousand say all, however large the data is. They take a twelfth of the budget
    // at most.
    const Index stride = ceil_div(survey_.values, std::min(2 * mebibyte, resources_.memory / 128));
    std::vector<Hidden> all;
    comm_.agree([&] {
      std::vector<double> guesses;
      for_each_block([&](Range rows, std::span<double> truth, std::span<double> shown) {
        read_gaps(data_, rows, truth);
        hiding.read(rows, shown);
        guesses.resize(truth.size());
        read_filled(by_patterns, rows, guesses);
        const std::vector<double> lines = lines_through(shown);
        for_each_value(rows, [&](Index row, Index i, Index part, Index step) {
          if (std::isnan(shown[i]) && !std::isnan(truth[i]) && random_below(row, step, stride) == 0)
            all.push_back({row, part, step, truth[i],
                           (guesses[i] - truth[i]) / survey_.scale_of(row),
                           (lines[i] - truth[i]) / survey_.scale_of(row)});
        });
      });
    });
    return all;
  }

  /// The share of the `second` errors that gives their mix with the `first` the least sum of
  /// squares, and that mix. A NaN among them counts as the first. Collective.
  [[nodiscard]] std::pair<double, std::vector<double>> best_mix(std::span<const double> first,
                                                                std::vector<double> second) const {
    // Of step x step and of step x error, for the step between the two.
    std::array<double, 2> sums{};
    for (std::size_t i = 0; i < first.size(); ++i) {
      second[i] = std::isnan(second[i]) ? 0 : second[i] - first[i];
      sums = {sums[0] + second[i] * second[i], sums[1] + second[i] * first[i]};
    }
    comm_.sum_each(sums);
    // Rounded, so that the number of ranks does not change it.
    const double share =
        sums[0] > 0 ? std::round(20 * std::clamp(-sums[1] / sums[0], 0.0, 1.0)) / 20 : 0;
    for (std::size_t i = 0; i < first.size(); ++i) second[i] = first[i] + share * second[i];
    return {share, std::move(second)};
  }

  /// Sets the shares and the error, and returns the setting of the bands. Collective.
  double choose() {
    HidingSource hiding(data_, survey_);
    const std::vector<Hidden> hidden = hidden_values(hiding);
    const double count = comm_.sum(to_double(std::ssize(hidden))) / to_double(parts_);
    const auto errors_by = [&](const auto& error_of) {
      std::vector<double> errors(hidden.size());
      std::ranges::transform(hidden, errors.begin(), error_of);
      return errors;
    };
    const std::vector<double> of_patterns = errors_by(&Hidden::error);
    std::vector<double> left = of_patterns;
    double least = comm_.sum(linalg::squared_norm(left));
    // Takes a mix if it lowers the error.
    const auto improves = [&](std::pair<double, std::vector<double>> mix, double& share) {
      const double squares = comm_.sum(linalg::squared_norm(mix.second));
      if (!(squares < 0.999 * least)) return false;
      std::tie(least, share, left) = std::tuple(squares, mix.first, std::move(mix.second));
      return true;
    };
    double chosen = 0.4;
    const auto attempt = [&](double own) {
      const RealMatrix rows = band_fill_of(hiding, own);
      const auto of_bands = [&](const Hidden& at) {
        const double guess = rows((at.row - own_.begin) * parts_ + at.part, at.step);
        return (in_unit(at.row, at.part, guess) - at.value) / survey_.scale_of(at.row);
      };
      const bool better = improves(best_mix(of_patterns, errors_by(of_bands)), of_bands_);
      if (better) chosen = own;
      return better;
    };
    if (!has_room_) {
      found_.warnings.push_back(short_of_memory_);
    } else if (count == 0) {
      of_bands_ = 1;
    } else if (attempt(0.4); !attempt(0.1) && of_bands_ > 0) {
      attempt(1.2);
    } else if (of_bands_ > 0) {
      attempt(0.02);
    }
    improves(best_mix(left, errors_by(&Hidden::error_of_line)), of_lines_);
    if (count > 0) found_.error = std::sqrt(least / count);
    return chosen;
  }

  /// Collective.
  void warn_of_empty_parts() {
    const Index empty =
        comm_.sum(Index{std::ranges::count(survey_.rows, 0, &linalg::Spread::count)});
    if (empty > 0) {
      found_.warnings.emplace_back(fmt::format("{}: {} without any value stay{} empty",
                                               data_.name(), counted(empty, "place"),
                                               empty == 1 ? "s" : ""));
    }
    if (const auto sample = std::ranges::find(survey_.in_sample, 0);
        sample != survey_.in_sample.end()) {
      found_.warnings.emplace_back(fmt::format(
          "{}: sample {} has no value at all, so its fill is little more than the usual sample",
          data_.name(), sample - survey_.in_sample.begin()));
    }
  }

  const Communicator& comm_;
  RowSource& data_;
  const Resources& resources_;
  Shape shape_;
  Range own_;
  Index parts_;
  Periods periods_;
  bool has_room_ = false;
  Message short_of_memory_;
  FillPlan plan_;
  Survey survey_;
  Index band_fills_ = 0;
  double of_bands_ = 0;  ///< their share in a mix with the patterns
  double of_lines_ = 0;  ///< theirs in a mix with that
  Filling found_;
};

}  // namespace

Filling fill(MPI_Comm comm, RowSource& data, RowSink& filled, const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const Communicator ranks(comm);
  require_equal_lengths(data.name(), labels_of(data));
  if (count_series(labels_of(data)) > 0)
    refuse(data.name(), "fill does not use known inputs or estimates", "leave them out");
  check_source(ranks, data);
  const Resources resolved = resolve(ranks, resources);
  Filling found = Filler(ranks, data, resolved).run(filled);
  ranks.agree([&] { refuse_if_strict(labels_of(data).reading.strict, found.warnings); });
  return found;
}

}  // namespace tqdeim
