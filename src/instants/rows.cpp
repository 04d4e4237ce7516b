#include "instants/rows.hpp"

#include <cmath>

namespace tqdeim {
namespace {

/// Extra rows may be negative, and NaN stays.
void lift_to_zero(const RowRules& rules, Range rows, std::span<double> values) {
  const Index of_field = std::clamp<Index>(rules.field_rows - rows.begin, 0, rows.size());
  for (double& value : values.first(std::ssize(values) / rows.size() * of_field))
    value = value <= 0 ? 0 : value;
}

}  // namespace

// The nearest field that is not negative and has the exact readings. The truth is such a field, so
// this step can only bring us closer to it.
void RowRules::clip(std::span<const double> readings, Range rows, std::span<double> values) const {
  if (!nonnegative) return;
  const Index width = std::ssize(values) / rows.size();
  for (Index channel = 0; exact && channel < std::ssize(rows_read); ++channel) {
    if (!rows.contains(rows_read[channel])) continue;
    const auto field = values.subspan((rows_read[channel] - rows.begin) * width, width);
    std::ranges::transform(
        readings.subspan(channel * width, width), field, field.begin(),
        [](double seen, double estimate) { return std::isnan(seen) ? estimate : seen; });
  }
  lift_to_zero(*this, rows, values);
}

Bounds::Bounds(RowRules rules, const Outlook& outlook, double level)
    : rules_(std::move(rules)), outlook_(&outlook), reaches_(rules_.variables) {
  set_level(level);
}

void Bounds::set_level(double level) {
  const Widths& widths = outlook_->widths();
  for (Index variable = 0; variable < rules_.variables; ++variable)
    reaches_[variable] = {widths.quantile(variable, level),
                          widths.quantile(rules_.variables, level)};
}

void Bounds::form(Range rows, std::span<const double> field, std::span<double> lower,
                  std::span<double> upper) const {
  const Index width = std::ssize(field) / rows.size();
  outlook_->bound({rows.begin - rules_.first_row, rows.end - rules_.first_row}, reaches_, field,
                  lower, upper);
  for (Index channel = 0; channel < std::ssize(rules_.rows_read); ++channel) {
    if (!rows.contains(rules_.rows_read[channel])) continue;
    const Index first = (rules_.rows_read[channel] - rows.begin) * width;
    outlook_->bound_read(channel * rules_.parts, reaches_[0], field.subspan(first, width),
                         lower.subspan(first, width), upper.subspan(first, width));
  }
  if (rules_.nonnegative) lift_to_zero(rules_, rows, lower);
}

}  // namespace tqdeim
