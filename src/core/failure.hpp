#pragma once

#include <fmt/format.h>

#include <string_view>
#include <utility>

#include "tqdeim/core/error.hpp"
#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// Throws an Error for which the user's data or options are to blame.
[[noreturn]] void refuse(std::string_view subject, std::string_view cause, std::string_view remedy);

/// Throws an Error for which they are not.
[[noreturn]] void fail(std::string_view subject, std::string_view cause, std::string_view remedy);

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
