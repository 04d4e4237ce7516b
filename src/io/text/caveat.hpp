#pragma once

#include "tqdeim/core/message.hpp"

namespace tqdeim::io {

/// A doubt about a table or a variable, for the user.
struct Caveat {
  Message text;
  std::string kind;  ///< the same for the like doubts about other files

  bool operator==(const Caveat&) const = default;
  bool operator<(const Caveat& other) const { return text.text() < other.text.text(); }
};

}  // namespace tqdeim::io
