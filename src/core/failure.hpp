#pragma once

#include <fmt/format.h>

#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "tqdeim/core/error.hpp"
#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// Names an option in a message, as in "pass " + option("sensors", 5).
template <class Value = std::string>
Message option(std::string name, const Value& value = {}) {
  return Message::option(std::move(name), fmt::format("{}", value));
}

std::vector<std::string> texts_of(std::span<const Message> messages,
                                  const Spelling& spelling = as_flag);

/// Throws an Error for which the user's data or options are to blame: bad_option if the subject is
/// an option, and else bad_input. One with a more exact code is thrown directly.
[[noreturn]] void refuse(const Message& subject, const Message& cause, const Message& remedy);

/// Throws an Error for which they are not.
[[noreturn]] void fail(const Message& subject, const Message& cause, const Message& remedy);

/// With Inputs::strict, refuses to go on after the first of `warnings`.
void refuse_if_strict(bool strict, const auto& warnings) {
  if (strict && !std::ranges::empty(warnings)) throw strict_error(*std::ranges::begin(warnings));
}

/// The same error under another subject, for a caller that knows better where the fault lies.
inline Error with_subject(const Error& error, Message subject) {
  return {error.code(), std::move(subject), error.cause(), error.remedy()};
}

/// The one place where a 64-bit size becomes a library's smaller integer.
template <class To = int, class From>
To narrow(From value) {
  if (!std::in_range<To>(value)) {
    fail("size", fmt::format("{} is beyond the integers of a library in use", value),
         "run on more ranks");
  }
  return static_cast<To>(value);
}

}  // namespace tqdeim
