#include "method/data/survey.hpp"

#include <cmath>

#include "core/extra_rows.hpp"
#include "core/memory_rows.hpp"

namespace tqdeim {
namespace {

/// `rows` are those of this rank, which has whole places. Collective.
Scaling::Variable measure_variable(const Communicator& comm, std::span<const linalg::Spread> rows,
                                   Index variable, Index variables, bool complex) {
  const auto sum = [&](const auto& add) {
    double total = 0;
    for (Index i = variable; i < std::ssize(rows); i += variables) total = add(total, rows[i]);
    return total;
  };
  const double count = comm.sum(sum([](double n, auto row) { return n + to_double(row.count); }));
  if (count == 0) return {0};
  const auto share = [&](linalg::Spread row) { return to_double(row.count) / count; };
  const double mean =
      comm.sum(sum([&](double m, auto row) { return m + share(row) * row.mean.real(); }));
  const double variation =
      joint_norm(comm, sum([](double n, auto row) { return std::hypot(n, row.norm); })) /
      std::sqrt(count);
  const double between_places =
      joint_norm(comm, sum([&](double n, auto row) {
                   return std::hypot(n, std::sqrt(share(row)) * std::abs(row.mean - mean));
                 }));
  const double spread = std::hypot(variation, between_places);
  const double size = std::hypot(spread, mean);
  // A variable that never changes has only rounding errors for a variation.
  return {.scale = variation > 1e-12 * size ? variation : size,
          // As with Kelvin or absolute pressure: their mean would outweigh all other variables.
          .offset = !complex && std::abs(mean) > spread ? mean : 0};
}

/// The component across a plane flow has only rounding errors, which its own scale would make as
/// large as the flow.
void share_scales_of_vectors(const Labels& labels, Survey& survey) {
  std::vector<Scaling::Variable>& variables = survey.variables;
  for (std::size_t i = 0; i < labels.variables.size(); ++i) {
    for (std::size_t j = 0; !labels.variables[i].vector.empty() && j < variables.size(); ++j) {
      if (labels.variables[j].vector == labels.variables[i].vector &&
          variables[i].scale < 1e-9 * variables[j].scale) {
        variables[i] = {variables[j].scale};
        survey.vanishing.push_back(static_cast<Index>(i));
      }
    }
  }
}

double variation_of(const Series& series) {
  const linalg::Spread spread = linalg::spread_of(series.values, false);
  const double size = std::abs(spread.mean);
  return spread.rms() > 1e-12 * size ? spread.rms() : size > 0 ? size : 1;
}

}  // namespace

double joint_norm(const Communicator& comm, double norm) {
  const double largest = comm.max(norm);
  return largest == 0 ? 0 : largest * std::sqrt(comm.sum(std::pow(norm / largest, 2)));
}

Survey survey_of(const Communicator& comm, RowSource& data, Gaps gaps, const Resources& resources) {
  const Shape shape = data.shape();
  const Range own = data.own_rows();
  const Index width = shape.doubles_per_row();
  const Index parts = shape.complex ? 2 : 1;
  Survey survey;
  survey.at_step.resize(gaps == Gaps::fill ? width / parts : 0);
  survey.in_sample.resize(gaps == Gaps::fill ? shape.samples : 0);
  InspectingReader input(data, {.filler = NAN, .keeps_gaps = gaps == Gaps::fill});
  comm.agree([&] {
    const Index height = rows_in_cache(width);
    std::vector<double> block(height * width);
    survey.rows.reserve(own.size());
    for_each_piece(own, height, [&](Range rows) {
      input.read(rows, std::span(block).first(rows.size() * width));
      for (Index i = 0; i < rows.size(); ++i) {
        const auto row = std::span(block).subspan(i * width, width);
        survey.rows.push_back(linalg::spread_of(row, shape.complex));
        survey.values += survey.rows.back().count;
        for (Index sample = 0; sample < std::ssize(survey.in_sample); ++sample) {
          Index any = 0;
          for (Index j = sample * shape.times; j < (sample + 1) * shape.times; ++j) {
            const Index known = std::isnan(row[j * parts]) ? 0 : 1;
            survey.at_step[j] += known;
            any |= known;
          }
          survey.in_sample[sample] += any;
        }
      }
      if (resources.progress)
        resources.progress("survey", to_double(rows.end - own.begin) / to_double(own.size()));
    });
  });
  survey.gaps = input.findings(comm).gaps;
  survey.values = comm.sum(survey.values);
  comm.sum_each(survey.at_step);
  comm.sum_each(survey.in_sample);
  const Labels& labels = labels_of(data);
  const Index variables = count_variables(labels);
  survey.field_rows = shape.space - count_extra_places(labels) * variables;
  const auto of_field =
      std::span(survey.rows).first(std::clamp<Index>(survey.field_rows - own.begin, 0, own.size()));
  for (Index variable = 0; variable < variables; ++variable)
    survey.variables.push_back(
        measure_variable(comm, of_field, variable, variables, shape.complex));
  share_scales_of_vectors(labels, survey);
  for (Scaling::Variable& each : survey.variables) each.scale = each.scale > 0 ? each.scale : 1;
  survey.series.first_row = shape.space - count_series(labels) * variables;
  for (Index i = 0; i < count_series(labels); ++i)
    survey.series.scales.insert(survey.series.scales.end(), variables,
                                variation_of(series_at(labels, i)));
  return survey;
}

}  // namespace tqdeim
