#include "method/data/training_form.hpp"

#include <cmath>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/sizes.hpp"
#include "core/space.hpp"
#include "instants/live_model.hpp"

namespace tqdeim {
namespace {

/// Some steps of the data, and after its rows on the last rank those that `extra` gives.
class ExtendedSource final : public LabelledSource {
 public:
  using ReadExtra = std::function<void(Index row, std::span<double> values)>;

  ExtendedSource(const Communicator& comm, RowSource& data, TrainingForm form, ReadExtra extra)
      : data_(data),
        form_(std::move(form)),
        part_(form_.part.value_or(Part::whole(data.shape()))),
        extra_(std::move(extra)),
        field_rows_(data.shape().space),
        own_(data.own_rows()) {
    if (comm.rank() + 1 == comm.size())
      own_ = {own_.empty() ? field_rows_ : own_.begin, form_.shape.space};
  }

  [[nodiscard]] std::string name() const override { return data_.name(); }
  [[nodiscard]] Shape shape() const override { return form_.shape; }
  [[nodiscard]] Range own_rows() const override { return own_; }
  [[nodiscard]] const Labels& labels() const override { return *form_.labels; }
  [[nodiscard]] Index cache_wanted() const override { return data_.cache_wanted(); }
  void limit_cache(Index bytes) override { data_.limit_cache(bytes); }
  [[nodiscard]] bool calls_mpi() const override { return data_.calls_mpi(); }

  void read(Range rows, std::span<double> values) override {
    const Index width = form_.shape.doubles_per_row();
    if (const Range field = overlap(rows, {0, field_rows_}); !field.empty())
      part_.read(data_, field, values.first(field.size() * width), scratch_);
    for (Index row = std::max(rows.begin, field_rows_); row < rows.end; ++row)
      extra_(row - field_rows_, values.subspan((row - rows.begin) * width, width));
  }

 private:
  RowSource& data_;
  TrainingForm form_;
  Part part_;
  ReadExtra extra_;
  Index field_rows_;
  Range own_;
  std::vector<double> scratch_;
};

void check_series(const std::string& name, Shape shape, const Labels& labels) {
  std::vector<std::string> names = variable_names(labels);
  for (Index i = 0; i < count_series(labels); ++i) {
    const Message subject = option(i < std::ssize(labels.known) ? "known" : "estimate");
    const Series& series = series_at(labels, i);
    if (shape.complex) refuse(subject, name + " is complex", "give its parts as two variables");
    if (series.what.name.empty() || std::ranges::count(names, series.what.name) > 0)
      refuse(subject, fmt::format("the name '{}' is empty or taken", series.what.name),
             "give each series and variable a name of its own");
    if (std::ssize(series.values) != shape.samples * shape.times ||
        std::ranges::none_of(series.values, [](double value) { return std::isfinite(value); }))
      refuse(subject, fmt::format("'{}' has no values for the steps of {}", series.what.name, name),
             "give one for each (sample, time)");
    names.push_back(series.what.name);
  }
}

std::shared_ptr<const Labels> labels_of_sites(const std::vector<Coordinate>& sites) {
  const Index count = std::ssize(sites[0].numbers) + std::ssize(sites[0].texts);
  Labels labels{{{count, "site"}}, sites};
  for (Coordinate& each : labels.auxiliary) each.axes = {0};
  check_labels("the sites", labels, {count, 1, 1});
  return std::make_shared<const Labels>(std::move(labels));
}

/// Sets `labels.lengths` as TrainingForm says.
Part equal_samples(Shape shape, Labels& labels, UnequalRuns runs) {
  const Index shortest = std::ranges::min(labels.lengths);
  Part part{{}, runs == UnequalRuns::joined ? 1 : 0, runs == UnequalRuns::joined ? 0 : shortest};
  for (Index run = 0; run < shape.samples; ++run) {
    const Index length = labels.lengths[run];
    const Index count = runs == UnequalRuns::joined ? 1 : ceil_div(length, shortest);
    for (Index i = 0; i < count; ++i) {
      const Index start =
          run * shape.times + i * (length - shortest) / std::max<Index>(count - 1, 1);
      part.steps.push_back({start, start + (runs == UnequalRuns::joined ? length : shortest)});
    }
    (runs == UnequalRuns::joined ? part.times : part.samples) +=
        runs == UnequalRuns::joined ? length : count;
    labels.lengths[run] = count;
  }
  labels = labels_for_any_length(std::move(labels));
  labels.clock.cycle = 0;
  for (std::vector<Series>* all : {&labels.known, &labels.estimates}) {
    for (Series& each : *all) each.values = part.pick(each.values);
  }
  return part;
}

/// Adds this rank's places of a stencil to `sums`, which has a row for each variable, and then for
/// each the weight of its places that have values.
void add_own_places(RowSource& data, const Stencil& stencil, Index variables,
                    std::span<double> sums) {
  const Index width = data.shape().doubles_per_row();
  std::vector<double> rows(variables * width);
  for (const auto& [place, weight] : stencil) {
    if (!data.own_rows().contains(place * variables)) continue;
    data.read({place * variables, (place + 1) * variables}, rows);
    for (Index v = 0; v < variables; ++v) {
      const auto row = std::span(rows).subspan(v * width, width);
      if (std::ranges::all_of(row, [](double value) { return std::isnan(value); })) continue;
      for (Index i = 0; i < width; ++i) sums[v * width + i] += weight * row[i];
      sums[variables * width + v] += weight;
    }
  }
}

}  // namespace

TrainingForm training_form(const std::string& name, Shape shape, const Labels& labels,
                           const std::vector<Coordinate>& sites, UnequalRuns runs) {
  if (sites.empty() && count_series(labels) == 0 && labels.lengths.empty() && !labels.sites)
    return {shape, borrowed(labels)};
  check_series(name, shape, labels);
  const auto own = std::make_shared<Labels>(labels);
  const Index variables = count_variables(labels);
  if (own->grid.empty()) own->grid = {{shape.space / variables}};
  own->sites = sites.empty() ? nullptr : labels_of_sites(sites);
  TrainingForm form{shape, own};
  if (!labels.lengths.empty()) {
    const auto [shortest, longest] = std::ranges::minmax(labels.lengths);
    if (std::ssize(labels.lengths) != shape.samples || shortest < 1 || longest > shape.times)
      refuse(name, "its lengths do not fit its samples", "give one for each, or none");
    form.part = equal_samples(shape, *own, runs);
    form.shape = form.part->shape_in(shape);
    if (runs == UnequalRuns::pieces && 4 * shortest < longest && shortest < 64) {
      form.warnings.push_back(
          fmt::format("{}: its shortest run has only {}, and a window can reach back over half as "
                      "many; ",
                      name, counted(shortest, "step")) +
          option("samples") + " can leave it out");
    }
  }
  form.shape.space += count_extra_places(*own) * variables;
  return form;
}

std::vector<double> rows_at_sites(const Communicator& comm, RowSource& data, const Labels& labels,
                                  std::span<const Index> sites, bool last) {
  const Index variables = count_variables(labels);
  const Index width = data.shape().doubles_per_row();
  const bool keeps = !last || comm.rank() + 1 == comm.size();
  std::vector<double> rows;
  std::vector<double> sums;
  for (const Index site : sites) {
    comm.agree([&] {
      if (keeps) rows.reserve(sites.size() * variables * width);
      sums.assign(variables * (width + 1), 0);
      add_own_places(data, stencil_at(labels, *labels.sites, site), variables, sums);
    });
    comm.sum_each(sums);
    for (Index i = 0; keeps && i < variables * width; ++i) {
      const double weight = sums[variables * width + i / width];
      rows.push_back(weight >= 0.5 ? sums[i] / weight : NAN);
    }
  }
  return rows;
}

std::shared_ptr<RowSource> training_source(const Communicator& comm, RowSource& data,
                                           const TrainingForm& form) {
  const Labels& labels = *form.labels;
  if (&labels == &labels_of(data)) return {std::shared_ptr<void>(), &data};
  ExtendedSource steps(
      comm, data,
      {form.part ? form.part->shape_in(data.shape()) : data.shape(), form.labels, form.part}, {});
  std::vector<double> sites =
      rows_at_sites(comm, steps, labels, indices_below(count_sites(labels)), true);
  return std::make_shared<ExtendedSource>(
      comm, data, form, [&labels, sites = std::move(sites)](Index row, std::span<double> values) {
        const Index series = row / count_variables(labels) - count_sites(labels);
        std::copy_n(
            series < 0 ? &sites[row * values.size()] : series_at(labels, series).values.data(),
            values.size(), values.begin());
      });
}

std::shared_ptr<RowSource> with_missing_rows(const Communicator& comm, RowSource& fields,
                                             Index rows) {
  if (rows == 0) return {std::shared_ptr<void>(), &fields};
  TrainingForm form{fields.shape(), borrowed(labels_of(fields))};
  form.shape.space += rows;
  return std::make_shared<ExtendedSource>(
      comm, fields, form, [](Index, std::span<double> values) { std::ranges::fill(values, NAN); });
}

}  // namespace tqdeim
