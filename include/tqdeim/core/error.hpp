#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace tqdeim {

/// What the library throws. The text reads "<file or option>: <cause>; <what to do>".
/// A collective call that refuses its input throws the same Error on every rank.
class Error : public std::runtime_error {
 public:
  enum class Kind : std::uint8_t {
    input,  ///< bad data or options
    system  ///< anything else: a full disk, a library that failed
  };

  Error(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

  [[nodiscard]] Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

}  // namespace tqdeim
