#include "method/estimators/window/window.hpp"

#include <cmath>

#include "linalg/real.hpp"
#include "method/estimators/window/filter.hpp"

namespace tqdeim {
namespace {

Index parts_of(const ModelSummary& model) { return model.shape.complex ? 2 : 1; }

/// What the real or the imaginary part of the field has of column `j` of the table of patterns.
double amount_at(const ModelSummary& model, std::span<const double> amounts, Index j, Index part) {
  if (j < model.modes) return amounts[part * model.modes + j];
  return j - model.modes == part ? 1 : 0;
}

ConstRealView as_real(ConstView a) {
  return {reinterpret_cast<const double*>(a.data), a.rows, 2 * a.cols, 2 * a.stride};
}

struct PatternEstimate final : Estimate {
  ConstRealView patterns;
  Matrix amounts;  ///< a row of (slice, sample) for each pattern; this rank has all slices

  void fill(Index k, Range rows, MatrixView fields) const override {
    multiply(rows, {k * fields.cols, (k + 1) * fields.cols}, fields);
  }

  /// A long record has many slices of one column each, so they go together.
  void fill_tile(const Tile& tile, Index slices) const override {
    const Index samples = tile.first.cols;
    const Index batch = ceil_div(256, samples);
    Matrix together(tile.rows.size(), batch * samples);
    for_each_piece({0, slices}, batch, [&](Range some) {
      multiply(tile.rows, {some.begin * samples, some.end * samples},
               together.view().left(some.size() * samples));
      for (Index k = 0; k < some.size(); ++k)
        copy(together.view().col_block({k * samples, (k + 1) * samples}),
             tile.slice(some.begin + k));
    });
  }

  void multiply(Range rows, Range columns, MatrixView fields) const {
    linalg::multiply_add(
        1, patterns.row_block(rows), linalg::Op::plain, as_real(amounts.view().col_block(columns)),
        linalg::Op::plain, 0,
        {reinterpret_cast<double*>(fields.data), fields.rows, 2 * fields.cols, 2 * fields.stride});
  }
};

class WindowTracker final : public Tracker {
 public:
  WindowTracker(const ModelData& model, Index first_step)
      : summary_(model.summary),
        patterns_(*model.arrays.tables.at("patterns")),
        map_(WindowMap::of(model)),
        filter_(map_, first_step) {}

  void next(std::span<const double> readings, std::span<double> field) override {
    RealMatrix inputs(1, map_.inputs());
    const Moment moment = filter_.next(readings, inputs.values());
    const RealMatrix amounts = map_.amounts(inputs, {&moment, 1});
    const Index parts = parts_of(summary_);
    RealMatrix columns(patterns_.cols, parts);
    for (Index i = 0; i < patterns_.cols * parts; ++i)
      columns.values()[i] = amount_at(summary_, amounts.values(), i / parts, i % parts);
    if (parts == 1) {
      linalg::multiply_vector(patterns_, columns.values(), field);
    } else {
      linalg::multiply_add(1, patterns_, linalg::Op::plain, columns, linalg::Op::plain, 0,
                           {field.data(), patterns_.rows, parts, parts});
    }
  }

 private:
  const ModelSummary& summary_;
  ConstRealView patterns_;
  WindowMap map_;
  WindowFilter filter_;
};

/// The amounts of all instants as rows of (sample, time), of which each rank forms a share. Every
/// rank filters all readings, which is little work and must go in order. Each row has the room for
/// its spectrum.
class AmountSeries {
 public:
  AmountSeries(const ModelData& model, const CheckedReadings& readings)
      : summary_(model.summary), map_(WindowMap::of(model)), readings_(readings) {
    const Index times = summary_.shape.times;
    const Index parts = parts_of(summary_);
    values = Matrix(summary_.modes + parts,
                    readings.samples * linalg::frequencies_of(summary_.shape).count());
    const Range own =
        even_share(readings.samples * times, model.comm().size(), model.comm().rank());
    for (Index sample = own.begin / times; sample * times < own.end; ++sample) add(sample, own);
  }

  Matrix values;

 private:
  void add(Index sample, Range own) {
    const Index times = summary_.shape.times;
    const Index parts = parts_of(summary_);
    const Index steps = readings_.samples * times;
    WindowFilter filter(map_, 0);
    std::vector<double> now(map_.channels());
    const std::vector<Index> failed = readings_.failed_channels(sample);
    for_each_piece({sample * times, std::min((sample + 1) * times, own.end)}, 256, [&](Range some) {
      RealMatrix inputs(some.size(), map_.inputs());
      std::vector<Moment> moments;
      for (Index step = some.begin; step < some.end; ++step) {
        for (Index c = 0; c < map_.channels(); ++c)
          now[c] = readings_.values[(c / parts * steps + step) * parts + c % parts];
        for (const Index channel : failed) std::fill_n(&now[channel * parts], parts, NAN);
        moments.push_back(filter.next(now, inputs.view().row(step - some.begin)));
      }
      if (some.end <= own.begin) return;
      const RealMatrix amounts = map_.amounts(inputs, moments);
      for (Index j = 0; j < summary_.modes + parts; ++j) {
        for (Index i = std::max(some.begin, own.begin) * parts; i < some.end * parts; ++i)
          as_doubles(values.view().row(j))[i] =
              amount_at(summary_, amounts.view().row(i / parts - some.begin), j, i % parts);
      }
    });
  }

  const ModelSummary& summary_;
  WindowMap map_;
  const CheckedReadings& readings_;
};

}  // namespace

std::vector<ArrayShape> Window::array_shapes(const ModelSummary& model) const {
  const Index parts = parts_of(model);
  std::vector<ArrayShape> all =
      WindowMap::shapes(*model.window, count_channels(model) * parts, model.modes * parts);
  all.push_back({"patterns", std::nullopt, model.modes + parts, false});
  return all;
}

double Window::estimate_bytes(const ModelSummary& model, Index samples, Index /*slices*/) const {
  // The amounts, with a few rows for their sum and their transform; and a copy of the map.
  return to_double(model.modes + 6) * to_double(samples) *
             to_double(model.shape.doubles_per_tube() + 2) * real_bytes +
         array_bytes(model, 0, 0);
}

std::unique_ptr<Estimate> Window::estimate(const ModelData& model,
                                           const CheckedReadings& readings) const {
  auto result = std::make_unique<PatternEstimate>();
  result->patterns = *model.arrays.tables.at("patterns");
  Matrix& amounts = result->amounts;
  model.comm().agree([&] { amounts = std::move(AmountSeries(model, readings).values); });
  for (Index j = 0; j < amounts.rows(); ++j) model.comm().sum_each(amounts.view().row(j));
  model.comm().agree([&] {
    const linalg::Frequencies frequencies = linalg::frequencies_of(model.summary.shape);
    const auto transform = linalg::make_time_transform(frequencies);
    std::vector<double> series(2 * amounts.cols());
    for (Index j = 0; j < amounts.rows(); ++j) {
      std::ranges::copy(as_doubles(amounts.view().row(j)), series.begin());
      transform->forward(series.data(),
                         {&amounts(j, 0), frequencies.count(), readings.samples, readings.samples});
    }
  });
  return result;
}

std::unique_ptr<Tracker> Window::tracker(const ModelData& model, Index first_step) const {
  return std::make_unique<WindowTracker>(model, first_step);
}

}  // namespace tqdeim
