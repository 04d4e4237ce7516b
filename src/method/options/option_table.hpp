#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "core/lists.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/method/choices.hpp"

// Every option of reading and fitting has one row here. Its flag, its key in a study, its range,
// its agreement between ranks and its JSON all follow from that row. An option of both reading and
// fitting has a row for each, under one name.
namespace tqdeim {

struct Option {
  /// The member that it sets, whose type decides how it is written.
  using Field =
      std::variant<std::string Inputs::*, Index Inputs::*, Method FitOptions::*,
                   Index FitOptions::*, double FitOptions::*, bool FitOptions::*,
                   std::optional<double> FitOptions::*, std::optional<bool> FitOptions::*,
                   std::optional<Sampler> FitOptions::*, std::vector<Index> FitOptions::*,
                   std::vector<double> FitOptions::*, std::string FitOptions::*,
                   std::optional<ErrorTarget> FitOptions::*, Gaps FitOptions::*, Gaps Inputs::*,
                   Join Inputs::*, bool Inputs::*, std::vector<Coordinate> FitOptions::*,
                   std::vector<Quota> FitOptions::*>;

  enum class Kind : std::uint8_t {
    word,    ///< one of a few names
    text,    ///< items between commas
    count,   ///< a whole number from 1 on; the field is 0 without it
    number,  ///< within `limits`
    amount,  ///< a positive number, or one with %
    flag,    ///< off without it
    toggle,  ///< on, off, or left to the method
    list     ///< the name of a file of places, or of a value for each
  };

  /// A number lies from 0 to below `below`.
  struct Limits {
    std::string advice = "give a positive number";
    double below = INFINITY;
    bool zero_is_unset = false;  ///< so that a 0 which is typed would be lost, and is refused
  };

  std::string name;
  Field field;
  std::string placeholder;
  std::string help;  ///< none if users give it under the name of another
  Limits limits{};

  [[nodiscard]] Kind kind() const;
};

const std::vector<Option>& option_table();
/// Its first row, or null.
const Option* option_named(std::string_view name);

std::string name_of(Join join);
std::string name_of(Gaps gaps);
/// "0.5" or "5%".
std::string name_of(ErrorTarget target);

/// Calls `visit(option, value)` for each option that is a member of `owner`, which is a FitOptions
/// or an Inputs.
template <class Owner, class Visit>
void for_each_option(Owner& owner, const Visit& visit) {
  for (const Option& each : option_table()) {
    std::visit(
        [&](auto member) {
          if constexpr (requires { owner.*member; }) visit(each, owner.*member);
        },
        each.field);
  }
}

/// The rows that set a member of `Owner`, and that users know.
template <class Owner>
std::vector<Option> options_of() {
  std::vector<Option> rows;
  const Owner owner;
  for_each_option(owner, [&](const Option& each, const auto&) {
    if (!each.help.empty()) rows.push_back(each);
  });
  return rows;
}

/// Any value as numbers, of which an unset one has none.
template <class T>
std::vector<double> numbers_of(const T& value) {
  std::vector<double> all;
  if constexpr (std::ranges::range<T>) {
    for (const auto& each : value) append(all, numbers_of(each));
  } else if constexpr (requires { value.has_value(); }) {
    if (value) all = numbers_of(*value);
  } else if constexpr (std::same_as<T, ErrorTarget>) {
    all = {value.error, value.relative ? 1.0 : 0.0};
  } else if constexpr (std::same_as<T, Quota>) {
    all = numbers_of(value.places);
    all.push_back(-1 - static_cast<double>(value.most));
  } else if constexpr (std::same_as<T, Coordinate>) {
    all = numbers_of(value.texts);
    append(all, value.numbers);
  } else {
    all = {static_cast<double>(value)};
  }
  return all;
}

/// The value of `name`, or nothing.
std::string choice_of(const Choices& choices, std::string_view name);

/// Refuses numbers that are out of their limits.
template <class Owner>
void check_limits(const Owner& owner);

/// Refuses options that differ between the ranks. Collective.
template <class Owner>
void require_same_options(const Communicator& comm, const Owner& owner);

}  // namespace tqdeim
