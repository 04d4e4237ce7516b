#include "method/calibration/calibration.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/random.hpp"
#include "core/rounding.hpp"
#include "linalg/dense.hpp"
#include "method/calibration/losses.hpp"
#include "method/calibration/width_learning.hpp"
#include "method/evaluation/usual_sample.hpp"
#include "method/options/method_table.hpp"

namespace tqdeim {
namespace {

/// Each takes two trials and two numbers at every row.
constexpr Index most_groups = 16;

/// Collective.
SensorRecord record_of(const ModelData& model, PreparedSource& data) {
  const Shape shape = data.shape();
  const Index parts = shape.complex ? 2 : 1;
  const Index steps = shape.samples * shape.times;
  const std::vector<Index> rows = channel_rows(model.summary);
  const Range channels{0, std::ssize(rows)};
  std::vector<double> values = read_rows(model.comm(), data, rows);
  std::vector<double> given = data.filled_values() > 0 ? read_rows(model.comm(), data.given(), rows)
                                                       : std::vector<double>();
  std::vector<double> rounding;
  for (Index i = 0; i < channels.end; ++i) {
    const std::span<double> series = row_in(channels, std::span(values), i);
    model.scaling.undo({rows[i], rows[i] + 1}, series);
    rounding.insert(rounding.end(), parts,
                    rounding_of(given.empty() ? series : row_in(channels, std::span(given), i)));
  }
  // The window has had the seed -1, and the folds those from 0 on.
  add_noise(model.summary, channel_noise(model.summary), -2, values);
  const std::vector<Index> watched = watched_channels(model.summary);
  for (std::vector<double>* each : {&values, &given, &rounding}) {
    const std::vector<double> once = std::exchange(*each, {});
    for (const Index channel : watched) append(*each, row_in(channels, std::span(once), channel));
  }
  const bool carries = model.summary.recall && model.summary.recall->carries;
  SensorRecord record{
      {steps, std::ssize(watched) * parts},
      std::vector<bool>(values.size()),
      runs_of(carries ? consecutive_samples(data.labels().clock, data.labels().times, shape.times)
                      : std::vector<bool>(),
              shape.samples, shape.times),
      shape.times,
      std::move(rounding)};
  for (Index i = 0; i < std::ssize(values); ++i) {
    const Index to =
        i / parts % steps * record.readings.cols() + i / parts / steps * parts + i % parts;
    record.readings.values()[to] = values[i];
    record.missing[to] =
        !given.empty() && std::isnan(given[i - i % parts] + given[i - i % parts + parts - 1]);
  }
  return record;
}

/// A rounding is too coarse if it is beyond that of the training and beyond twice the noise, and
/// moves the field by twice its error. That error is `relative` to the variation of the data.
void set_coarsest(const ModelData& model, const SensorRecord& record, double relative, double gain,
                  Witness& witness) {
  const std::vector<Index> rows = channel_rows(model.summary);
  const std::vector<Index> watched = watched_channels(model.summary);
  const Probe probe = Probe::of(model.summary);
  const std::vector<Scaling::Variable>& variables = model.scaling.variables();
  for (Index c = 0; c < witness.settings.channels; ++c) {
    const Index row = rows[watched[c * std::ssize(watched) / witness.settings.channels]];
    const double variation = variables.empty() ? model.summary.validation.value().rms_variation
                                               : variables[row % std::ssize(variables)].scale;
    const double deviation = std::max(probe.noise(row), relative * variation / std::max(gain, 1.0));
    // Rounding to the step q has the deviation q / sqrt(12).
    witness.facts(Witness::coarsest, c) =
        std::max(2 * std::sqrt(12.0) * deviation, 20 * record.rounding[c]);
  }
}

}  // namespace

Probes probes_for(const Communicator& comm, const RowSource& data, const Survey& survey) {
  const Index variables = std::ssize(survey.variables);
  const Range own = data.own_rows();
  Probes probes;
  std::vector<Index> open;  // this rank's places that have values
  for (Index i = 0; i < own.size(); ++i) {
    const linalg::Spread& row = survey.rows[i];
    probes.units.push_back(std::max(row.rms(), 1e-6 * survey.scale_of(own.begin + i)));
    if (const Index place = (own.begin + i) / variables;
        row.count > 0 && own.begin + i < survey.field_rows && (open.empty() || open.back() < place))
      open.push_back(place);
  }
  const std::vector<Index> counts = comm.gather(std::ssize(open));
  const Index before = std::reduce(counts.begin(), counts.begin() + comm.rank());
  const Index total = std::reduce(counts.begin(), counts.end());
  const Index wanted = std::min(total, std::max<Index>(Probes::most_rows / variables, 8));
  probes.rows.resize(wanted * variables);
  for (Index j = 0; j < wanted; ++j) {
    const Range cell = even_share(total, wanted, j);
    const Index i = cell.begin + random_below(0, j, cell.size()) - before;
    for (Index v = 0; v < variables && Range{0, std::ssize(open)}.contains(i); ++v) {
      const Index row = open[i] * variables + v;
      probes.rows[j * variables + v] = survey.rows[row - own.begin].count > 0 ? row : -1;
    }
  }
  comm.sum_each(probes.rows);
  std::erase(probes.rows, -1);
  return probes;
}

void calibrate(ModelData& model, PreparedSource& data, Evidence evidence,
               const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  Validation& validation = model.summary.validation.value();
  const SensorRecord record = record_of(model, data);
  // Noise far below the model's own error does not make its field worse.
  const double relative =
      validation.rms_variation > 0 ? validation.chosen.rms_error / validation.rms_variation : 0;
  const double least_miss = std::fmax(std::fmin(relative / 10, 0.01), 1e-5);
  LearntWitness learnt = learn_witness(model, record, evidence.knots.period, evidence.held,
                                       least_miss, {resources.memory, resources.threads});
  set_coarsest(model, record, relative, evidence.noise_gain, learnt.witness);
  const auto trust = std::make_shared<TrustData>();
  Widths widths{evidence.knots, std::min(std::ssize(watched_places(model.summary)), most_groups),
                model.summary.recall.has_value()};
  if (const auto& recipe = row_of(model.summary.method).recipe; recipe && recipe->interpolates())
    widths.needed = model.summary.modes * (model.summary.shape.complex ? 2 : 1);
  for (Residuals& residuals : evidence.residuals) {
    std::vector<double> errors = learn_widths(model, std::exchange(residuals, {}), evidence.probes,
                                              learnt, trust->widths.emplace_back(widths));
    if (trust->widths.size() == 1) model.expected_error = std::move(errors);
  }
  for (Index i = 0; i < model.summary.estimates; ++i) {
    const Range own = model.layout.own_rows();
    const Index row = model.row_of_estimate(i);
    model.summary.estimate_errors.push_back(
        model.comm().sum(own.contains(row) ? model.expected_error[row - own.begin] : 0.0));
  }
  trust->witness = std::move(learnt.witness);
  model.trust = trust;
  for (Index horizon = 0; Widths & each : trust->widths)
    measure_losses(model, record, horizon++, each, resources);
  Baseline baseline = baseline_of(model.comm(), data.given(), model.scaling);
  trust->usual = std::move(baseline.usual);
  validation.rms_baseline = baseline.rms_error;
}

std::pair<double, double> calibration_bytes(Shape shape, Index channels) {
  const Widths widths{{shape.times}, std::min(channels, most_groups)};
  return {witness_bytes(shape, channels),
          usual_bytes(shape) + to_double(widths.columns() + widths.losses()) * real_bytes};
}

}  // namespace tqdeim
