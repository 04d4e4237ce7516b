#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "problems/solvers.hpp"

namespace tqdeim::problems {

Settings::Settings(std::vector<Setting> all) : all_(std::move(all)) {
  all_.push_back(
      {"train", 0, Setting::Kind::count, "training samples; 0 for the problem's own share", 0});
  all_.push_back({"seed", 0, Setting::Kind::count, "of the split into train and test", 0});
}

void Settings::set(std::string_view subject, const std::string& name, double value) {
  const auto found = std::ranges::find(all_, name, &Setting::name);
  if (found == all_.end())
    refuse(subject, fmt::format("unknown setting '{}'", name), suggest(name, names()));
  const auto require = [&](bool holds, std::string_view kind) {
    if (!holds)
      refuse(subject, fmt::format("{} cannot be {}", name, value), fmt::format("give {}", kind));
  };
  constexpr Index most = 100'000'000;
  require(std::isfinite(value), "a finite number");
  require(found->kind != Setting::Kind::positive || value > 0, "a positive number");
  require(found->kind != Setting::Kind::count ||
              (std::floor(value) == value && value >= to_double(found->least) && value <= most),
          fmt::format("a whole number from {} to {}", found->least, most));
  found->value = value;
}

double Settings::operator[](std::string_view name) const {
  const auto found = std::ranges::find(all_, name, &Setting::name);
  if (found == all_.end()) fail(name, "no such setting exists", "please report this");
  return found->value;
}

std::vector<std::string> Settings::names() const {
  std::vector<std::string> result;
  for (const Setting& setting : all_) result.push_back(setting.name);
  return result;
}

std::vector<Problem> all_problems() {
#if TQDEIM_WITH_PETSC
  return {burgers(), fitzhugh_nagumo(), thermal_cookie(), navier_stokes(), kuramoto_sivashinsky()};
#else
  return {kuramoto_sivashinsky()};
#endif
}

Problem problem_named(std::string_view subject, const std::string& name) {
  std::vector<std::string> names;
  for (const Problem& problem : all_problems()) {
    if (problem.name == name) return problem;
    names.push_back(problem.name);
  }
  if (names.size() == 1)
    refuse(subject, fmt::format("this build has no PDE solver for '{}'", name),
           "all but kuramoto-sivashinsky need a build with -DTQDEIM_WITH_PETSC=ON");
  refuse(subject, fmt::format("unknown problem '{}'", name), suggest(name, names));
}

std::vector<double> linear_values(double first, double last, Index count) {
  std::vector<double> values(count, first);
  for (Index i = 1; i < count; ++i)
    values[i] = std::lerp(first, last, to_double(i) / to_double(count - 1));
  return values;
}

std::vector<double> geometric_values(double first, double last, Index count) {
  std::vector<double> values = linear_values(0, 1, count);
  for (double& value : values) value = first * std::pow(last / first, value);
  return values;
}

GridAxis cell_centres(std::string name, Index cells, double length) {
  const double half = length / to_double(2 * cells);
  return {cells, std::move(name), linear_values(half, length - half, cells)};
}

void store_column(std::span<const double> state, Index column, std::span<double> field) {
  const std::size_t times = field.size() / state.size();
  for (std::size_t i = 0; i < state.size(); ++i) field[i * times + column] = state[i];
}

}  // namespace tqdeim::problems
