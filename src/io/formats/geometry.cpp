#include "io/formats/geometry.hpp"

#include <algorithm>
#include <cmath>

#include "core/dates.hpp"
#include "core/failure.hpp"

namespace tqdeim::io {
namespace {

/// What two writers' rounding can make of one position: six digits of the largest coordinate.
double rounding_of(const Labels& labels) {
  double largest = 0;
  double widest = 0;
  for (const Coordinate& each : labels.auxiliary) {
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    for (const double number : each.numbers) {
      least = std::fmin(least, number);
      most = std::fmax(most, number);
    }
    largest = std::max({largest, most, -least});
    widest = std::max(widest, most - least);
  }
  // Far from the origin, six digits could hide a motion across the whole mesh.
  return std::min(6e-6 * largest, 1e-4 * widest);
}

/// Empty if there is none.
std::string first_change(const Labels& given, const Labels& expected, double rounding) {
  for (const Coordinate& own : given.auxiliary) {
    const auto other = std::ranges::find(expected.auxiliary, own.name, &Coordinate::name);
    if (other == expected.auxiliary.end()) continue;
    const auto text = [&](Index place, const auto& a, const auto& b) {
      return fmt::format("{} of place {} is {} in place of {}", own.name, place, a, b);
    };
    const auto names = std::ranges::mismatch(own.texts, other->texts);
    if (names.in1 != own.texts.end() && names.in2 != other->texts.end())
      return text(names.in1 - own.texts.begin(), *names.in1, *names.in2);
    const auto numbers =
        std::ranges::mismatch(own.numbers, other->numbers,
                              [&](double a, double b) { return !(std::abs(a - b) > rounding); });
    if (numbers.in1 != own.numbers.end() && numbers.in2 != other->numbers.end())
      return text(numbers.in1 - own.numbers.begin(), *numbers.in1, *numbers.in2);
  }
  return given.mesh && expected.mesh && given.mesh->cells != expected.mesh->cells
             ? "its cells join other points"
             : "";
}

}  // namespace

std::optional<double> time_of_iso_date(std::string_view text) {
  const auto date = text.find('-') == 4 ? parse_date(text) : std::nullopt;
  return date ? time_of(*date, Calendar::standard) : std::nullopt;
}

void refuse_changing_mesh(const std::string& name, const std::string& first,
                          const std::string& cause) {
  refuse(name, fmt::format("its mesh is not that of {}: {}", first, cause),
         "a mesh that changes cannot be used; resample all snapshots onto one mesh in one order, "
         "as ParaView's Resample With Dataset does");
}

void require_same_places(const Geometry& first,
                         std::span<const std::shared_ptr<const Geometry>> others) {
  std::optional<std::string> signature;
  std::optional<Labels> expected;
  double rounding = 0;
  std::string compared;  // the last one, as the steps of one file share their mesh
  for (const auto& other : others) {
    if (!signature) signature = first.signature();
    const std::string own = signature->empty() ? "" : other->signature();
    if (!own.empty() && (own == *signature || own == std::exchange(compared, own))) continue;
    if (!expected) {
      expected = first.read(true);
      rounding = rounding_of(*expected);
    }
    const std::string change = first_change(other->read(true), *expected, rounding);
    if (!change.empty()) refuse_changing_mesh(other->name, first.name, change);
  }
}

}  // namespace tqdeim::io
