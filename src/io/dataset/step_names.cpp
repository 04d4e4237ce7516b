#include "io/dataset/step_names.hpp"

#include <set>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"

namespace tqdeim::io {
namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// A name with # in the place of each number, and those numbers.
struct Pattern {
  std::string rest;
  std::vector<std::string> numbers;

  Pattern(std::string name, bool with_fractions) {
    if (const std::size_t last = name.rfind('/');
        with_fractions && name.find(":Function/") < last && last != std::string::npos)
      std::replace(name.begin() + static_cast<Index>(last), name.end(), '_', '.');
    const auto digits_from = [&](std::size_t at) {
      return std::min(name.find_first_not_of("0123456789", at), name.size());
    };
    for (std::size_t at = 0; at < name.size();) {
      // After a letter or a digit, a minus is a hyphen.
      const bool minus =
          name[at] == '-' && is_digit(name[at + 1]) &&
          (at == 0 || std::string_view("_=/:").find(name[at - 1]) != std::string_view::npos);
      std::size_t end = digits_from(minus ? at + 1 : at);
      if (end == at) {
        rest += name[at++];
        continue;
      }
      if (with_fractions && name[end] == '.' && is_digit(name[end + 1])) end = digits_from(end + 1);
      if (with_fractions && (name[end] == 'e' || name[end] == 'E') &&
          (name[end + 1] == '-' || name[end + 1] == '+') && is_digit(name[end + 2]))
        end = digits_from(end + 2);
      rest += '#';
      numbers.push_back(name.substr(at, end - at));
      at = end;
    }
  }
};

std::vector<double> numbers_read(std::span<const std::string> names, bool with_fractions) {
  std::vector<Pattern> patterns;
  std::set<std::size_t> differing;
  for (const std::string& name : names) {
    const Pattern& own = patterns.emplace_back(name, with_fractions);
    if (own.rest != patterns[0].rest || own.numbers.size() != patterns[0].numbers.size()) return {};
    for (std::size_t i = 0; i < own.numbers.size(); ++i) {
      if (own.numbers[i] != patterns[0].numbers[i]) differing.insert(i);
    }
  }
  if (differing.size() != 1) return {};
  std::vector<double> numbers;
  for (const Pattern& own : patterns)
    numbers.push_back(parse_real(own.numbers[*differing.begin()]).value_or(0));
  return std::set(numbers.begin(), numbers.end()).size() == numbers.size() ? numbers
                                                                           : std::vector<double>();
}

/// Whether they count in even steps, but for a few that are skipped.
std::optional<EvenSteps> as_counter(std::vector<double> numbers) {
  std::ranges::sort(numbers);
  auto even = even_steps(numbers, Calendar::none);
  return even && 2 * even->positions.back() < 3 * std::ssize(numbers) ? even : std::nullopt;
}

/// The one number in which some names differ, as in step7.vtu, t_1.5e-02.csv or FEniCS's
/// Function/u/0_25. Empty if they differ in more, or if two have the same.
std::vector<double> numbers_in_names(std::span<const std::string> names) {
  // In run1.8, run1.9 and run1.10 the point is no decimal mark, and in t0.05, t0.1 and t0.15 it is.
  std::vector<double> whole = numbers_read(names, false);
  std::vector<double> fractions = numbers_read(names, true);
  return fractions.empty() || (as_counter(whole) && !as_counter(fractions)) ? whole : fractions;
}

}  // namespace

Extent order_by_names(std::span<const Stretch> stretches, Doubts& doubts) {
  Extent order = indices_below(std::ssize(stretches));
  std::vector<std::string> names;
  for (const Stretch& each : stretches) names.push_back(each.name);
  const std::vector<double> numbers = numbers_in_names(names);
  if (numbers.empty()) return order;
  if (std::ranges::is_sorted(names, naturally_before)) {
    std::ranges::sort(order, {}, [&](Index i) { return numbers[i]; });
  } else if (const auto fall = std::ranges::is_sorted_until(numbers); fall != numbers.end()) {
    const Index at = fall - numbers.begin();
    doubts.add("names",
               fmt::format("{}: it has no time, and is joined after {} as given; a pattern "
                           "in quotes puts the names in the order of their numbers",
                           names[at], names[at - 1]));
    return order;
  }
  // Dates in names skip from 202112 to 202201.
  const auto even = numbers[order[0]] < 1e5 ? as_counter(numbers) : std::nullopt;
  for (Index i = 1; even && i < std::ssize(order); ++i) {
    if (even->positions[i] == i) continue;
    doubts.add("names",
               fmt::format("{}: by their names a step is missing between it and {}, so all "
                           "later steps are shifted",
                           names[order[i]], names[order[i - 1]]));
    break;
  }
  return order;
}

}  // namespace tqdeim::io
