#include "method/data/prepared_source.hpp"

#include <cmath>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/space.hpp"
#include "core/stopwatch.hpp"
#include "linalg/dense.hpp"

namespace tqdeim {
namespace {

/// A site counts as much as the place that it is nearest to.
std::vector<double> with_sites(std::vector<double> weights, const Labels& labels) {
  for (Index site = 0; !weights.empty() && site < count_sites(labels); ++site) {
    const Stencil stencil = stencil_at(labels, *labels.sites, site);
    const double weight =
        weights[std::ranges::max(stencil, {}, &Stencil::value_type::second).first];
    weights.push_back(weight);
  }
  return weights;
}

/// A known input varies as much as a usual row. An estimate gets a hundredth of the variance of the
/// whole field, so that the basis holds it and the sensors serve it. An interpolation would spend a
/// mode on any part of it that no sensor sees, so there it has no say.
Scaling::OfSeries series_scales(const Survey& survey, const Labels& labels, bool interpolated) {
  Scaling::OfSeries series = survey.series;
  const Index variables = count_variables(labels);
  const double of_estimate =
      interpolated ? 1e-6
                   : std::sqrt(std::max(0.01 * to_double(survey.field_rows / variables), 1.0));
  for (Index i = 0; i < std::ssize(series.scales); ++i) {
    series.scales[i] /= (variables > 1 ? 1 : survey.variables[0].scale) *
                        (i / variables < std::ssize(labels.known) ? 1 : of_estimate);
  }
  return series;
}

}  // namespace

PreparedSource::PreparedSource(const Communicator& comm, RowSource& data,
                               std::vector<double> weights, const FillPlan& fill, Thinning thinning,
                               const Resources& resources, bool interpolated)
    : data_(&data),
      shape_(data.shape()),
      kept_(Part::whole(shape_)),
      own_(data.own_rows()),
      plan_(fill),
      codes_(own_) {
  const Stopwatch clock;
  const bool several = count_variables(labels_of(data)) > 1;
  if (several || fill.patterns > 0 || count_series(labels_of(data)) > 0)
    survey_ = survey_of(comm, data, fill.patterns > 0 ? Gaps::fill : Gaps::refuse, resources);
  if (std::optional<Part> part = without_thin_stretches(survey_, shape_, thinning)) {
    keep_only(std::move(*part));
    survey_ = survey_of(comm, *data_, Gaps::fill, resources);
  }
  scaling_ = Scaling(several ? survey_.variables : std::vector<Scaling::Variable>(),
                     with_sites(std::move(weights), labels()),
                     series_scales(survey_, labels(), interpolated));
  if (survey_.gaps > 0) {
    completion_ = complete(comm, *data_, survey_, fill, resources);
    warn_of_the_fill();
  }
  seconds_ = clock.seconds();
}

void PreparedSource::keep_only(Part part) {
  const bool record = shape_.samples == 1;
  const Index first = part.steps[0].begin > 0 ? 0 : part.steps[0].end;
  warnings_.emplace_back(fmt::format(
      "{}: the fit leaves out {} in which few places or none have values (the first is {})", name(),
      record ? counted(shape_.times - part.times, "time step")
             : counted(shape_.samples - part.samples, "sample"),
      record ? first : first / shape_.times));
  thinned_ = source_of_part(*data_, part);
  data_ = thinned_.get();
  shape_ = data_->shape();
  kept_ = std::move(part);
}

void PreparedSource::warn_of_the_fill() {
  if (completion_->wants_more_patterns && plan_.patterns < FillPlan::most_patterns(shape_)) {
    warnings_.push_back(
        fmt::format("the gaps are filled from only {}; more ", counted(plan_.patterns, "pattern")) +
        option("memory") + " would fill them better");
  }
  for (Index sample = 0; sample < shape_.samples; ++sample) {
    if (survey_.in_sample[sample] > 0) continue;
    warnings_.push_back(
        fmt::format("{}: sample {} has no value at all, and is taken as the mean of the others; ",
                    name(), sample) +
        option("samples") + " can leave it out");
    return;
  }
}

std::vector<Message> PreparedSource::warnings(const Communicator& comm) const {
  std::vector<Message> all = codes_.warnings(comm, *data_);
  append(all, warnings_);
  return all;
}

std::optional<double> PreparedSource::fill_error() const {
  return completion_ ? std::optional(completion_->error) : std::nullopt;
}

double PreparedSource::filled_share(Index row) const {
  if (!completion_ || !own_.contains(row)) return 0;
  return 1 -
         to_double(survey_.rows[row - own_.begin].count) / to_double(shape_.samples * shape_.times);
}

void PreparedSource::fill_row(Index row, std::span<double> values) {
  const Index width = std::ssize(values);
  const Index count = completion_->count;
  if (!guessed_.contains(row)) {
    // Callers ask for a few rows at a time, and a product of so few would be slow.
    guessed_ = {row, std::min(row + plan_.block_rows(shape_, own_.size()), own_.end)};
    guesses_.resize(guessed_.size() * width);
    linalg::multiply_add(
        1,
        View<const double>{completion_->amounts.data() + (row - own_.begin) * count,
                           guessed_.size(), count, count},
        linalg::Op::plain, {completion_->patterns.data(), width, count, count}, linalg::Op::adjoint,
        0, {guesses_.data(), guessed_.size(), width, width});
  }
  const double* guess = &guesses_[(row - guessed_.begin) * width];
  const Complex mean = survey_.rows[row - own_.begin].mean;
  const double scale = survey_.scale_of(row);
  const Index last = shape_.complex ? 1 : 0;
  for (Index j = 0; j < width; j += 1 + last) {
    if (!std::isnan(values[j]) && !std::isnan(values[j + last])) continue;
    values[j + last] = mean.imag() + scale * guess[j + last];
    values[j] = mean.real() + scale * guess[j];
  }
}

void PreparedSource::read(Range rows, std::span<double> values) {
  data_->read(rows, values);
  codes_.look_at(rows, values.first(rows.size() * shape_.doubles_per_row()));
  for (Index row = rows.begin; row < rows.end; ++row) {
    const double share = filled_share(row);
    if (share > 0 && share < 1) fill_row(row, row_in(rows, values, row));
  }
  scaling_.apply(rows, values);
}

}  // namespace tqdeim
