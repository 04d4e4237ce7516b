#include "method/held_out.hpp"

#include <cmath>
#include <deque>

#include "core/memory_rows.hpp"
#include "linalg/dense.hpp"
#include "method/field_stream.hpp"

namespace tqdeim {
namespace {

/// Where the data had gaps, the sensors read what was filled in. Collective.
std::vector<double> readings_of_part(const ModelData& model,
                                     const std::shared_ptr<PreparedSource>& data, const Part& held,
                                     Index seed) {
  TrainingRows scaled(data, held, TrainingRows::Form::scaled);
  const std::vector<Index> rows = channel_rows(model.summary);
  std::vector<double> readings = read_rows(model.comm(), scaled, rows);
  const Range channels{0, std::ssize(rows)};
  for (Index i = 0; i < channels.end; ++i)
    model.scaling.undo({rows[i], rows[i] + 1}, row_in(channels, std::span(readings), i));
  add_noise(model.summary, std::vector(rows.size(), model.summary.noise), seed, readings);
  return readings;
}

}  // namespace

void HeldOutErrors::Products::add(const Products& other, double weight) {
  *this = {ee + weight * other.ee, ed + weight * other.ed, dd + weight * other.dd};
}

double HeldOutErrors::Products::at(double share) const {
  return std::max(ee + share * (2 * ed + share * dd), 0.0);
}

void HeldOutErrors::add_row(const ModelData& model, Index row, std::span<const double> truth,
                            std::span<const double> first, std::span<const double> second,
                            std::span<Sample> samples) const {
  const double inverse = 1 / variation_;
  // Several variables are scaled to about 1, and a single one keeps its unit.
  const double weight =
      std::pow(model.scaling.factor(row) * (model.summary.variables > 1 ? variation_ : 1), 2);
  const std::vector<Scaling::Variable>& variables = model.scaling.variables();
  const double offset = variables.empty() ? 0 : variables[row % std::ssize(variables)].offset;
  const Index tube = std::ssize(truth) / std::ssize(samples);
  for (Index j = 0; j < std::ssize(samples); ++j) {
    Products sums;
    double squares = 0;
    Index count = 0;
    for (Index i = j * tube; i < (j + 1) * tube; ++i) {
      if (!std::isfinite(truth[i])) continue;
      const double e = (first[i] - truth[i]) * inverse;
      const double d = (second[i] - first[i]) * inverse;
      const double value = (truth[i] - offset) * inverse;
      sums.add({e * e, e * d, d * d});
      squares += value * value;
      ++count;
    }
    samples[j].plain.add(sums);
    samples[j].scaled.add(sums, weight);
    samples[j].squared_norm += weight * squares;
    samples[j].count += to_double(count) / (model.summary.shape.complex ? 2 : 1);
  }
}

void HeldOutErrors::add(std::span<const Model> models, const std::shared_ptr<PreparedSource>& data,
                        const Part& held, Index seed, Resources resources) {
  const linalg::SingleThreadedBlas one_thread;
  const ModelData& model = models[0].data();
  const Communicator& comm = model.comm();
  const std::vector<double> readings = readings_of_part(model, data, held, seed);
  resources.progress = {};
  std::deque<FieldStream> streams;
  std::deque<Pipeline> pipelines;
  Index height = 1;
  TrainingRows truth(data, held, TrainingRows::Form::given);
  for (const Model& each : models) {
    const FieldStream& stream = streams.emplace_back(each.data(), readings, resources, 2);
    // Other models take memory too, so blocks of long rows are short.
    const Index rows = std::clamp<Index>(mebibyte / real_bytes / truth.shape().doubles_per_row(), 1,
                                         stream.block_rows());
    pipelines.emplace_back(each.data().field_layout(), held.samples, resources, "", rows);
    height = std::max(
        height,
        resources.threads * Pipeline::block_rows(truth.shape(), each.data().layout.groups(), rows));
  }
  const Index width = truth.shape().doubles_per_row();
  RealMatrix fields;
  comm.agree([&] { fields = RealMatrix(std::ssize(models) + 1, height * width); });
  std::vector<Sample> samples(held.samples);
  for_each_piece({0, model.layout.owners().most()}, height, [&](Range window) {
    const Range own = within(model.layout.own_rows(), window);
    const auto block = [&](Index i) { return fields.view().row(i).first(own.size() * width); };
    for (Index i = 0; i < std::ssize(models); ++i)
      streams[i].run_into(pipelines[i], block(i + 1), window);
    comm.agree([&] {
      if (!own.empty()) truth.read(own, block(0));
      for (Index row = own.begin; row < own.end; ++row) {
        if (model.masked.has(row)) continue;
        add_row(model, row, row_in(own, block(0), row), row_in(own, block(1), row),
                row_in(own, block(std::ssize(models)), row), samples);
      }
    });
  });
  static_assert(sizeof(Sample) == 8 * sizeof(double));
  comm.sum_each(std::span(reinterpret_cast<double*>(samples.data()), 8 * samples.size()));
  samples_.insert(samples_.end(), samples.begin(), samples.end());
  ++folds_;
}

HeldOutErrors::Sample HeldOutErrors::total() const {
  Sample sum;
  for (const Sample& sample : samples_) {
    sum.plain.add(sample.plain);
    sum.scaled.add(sample.scaled);
    sum.count += sample.count;
  }
  sum.count = std::max(sum.count, 1.0);
  return sum;
}

double HeldOutErrors::rms_error(double share) const {
  const Sample sum = total();
  return variation_ * std::sqrt(sum.plain.at(share) / sum.count);
}

double HeldOutErrors::score(double share) const {
  // Errors at rounding level tie.
  constexpr double rounding = 1e-13;
  const Sample sum = total();
  return std::sqrt(sum.scaled.at(share) / sum.count) + rounding;
}

double HeldOutErrors::typical_score(double share) const {
  double logarithms = 0;
  double counted = 0;
  for (const Sample& sample : samples_) {
    if (sample.count == 0) continue;
    logarithms += std::log(sample.scaled.at(share) / sample.count + 1e-26) / 2;
    ++counted;
  }
  return std::exp(logarithms / std::max(counted, 1.0));
}

double HeldOutErrors::relative_error(double share) const {
  double sum = 0;
  double counted = 0;
  for (const Sample& sample : samples_) {
    if (sample.squared_norm == 0) continue;
    sum += std::sqrt(sample.scaled.at(share) / sample.squared_norm);
    ++counted;
  }
  return sum / std::max(counted, 1.0);
}

double HeldOutErrors::best_share() const {
  const Products sum = total().scaled;
  return sum.dd > 0 ? std::clamp(-sum.ed / sum.dd, 0.0, 1.0) : 0;
}

}  // namespace tqdeim
