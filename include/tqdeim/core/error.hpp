#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include "tqdeim/core/message.hpp"

namespace tqdeim {

/// What the library throws. what() reads "<subject>: <cause>; <remedy>", with options spelled as
/// flags. A collective call that refuses its input throws the same Error on every rank.
class Error : public std::runtime_error {
 public:
  enum class Kind : std::uint8_t {
    input,  ///< bad data or options
    system  ///< anything else: a full disk, a library that failed
  };

  /// What a program can act on; the words may change. Later releases add codes.
  enum class Code : std::uint8_t {
    bad_input,      ///< of Kind::input, and none of the next four
    bad_option,     ///< the subject is the option
    bad_readings,   ///< they have gaps, or do not fit the model
    damaged_file,   ///< it is cut short, or contradicts itself
    over_budget,    ///< the work needs more than Resources::memory
    failure,        ///< of Kind::system, and none of the next two
    out_of_memory,  ///< the system gave no more
    disk            ///< a file could not be read or written
  };

  Error(Code code, Message subject, Message cause, Message remedy);
  /// For callers' own sources and sinks. The message is the cause, with no subject or remedy.
  Error(Kind kind, const std::string& message);
  // It has no moves, so that none is ever left empty.
  Error(const Error&) = default;
  Error& operator=(const Error&) = default;

  [[nodiscard]] Kind kind() const;
  [[nodiscard]] Code code() const { return details_->code; }
  /// The file, array or option that is at fault.
  [[nodiscard]] const Message& subject() const { return details_->subject; }
  [[nodiscard]] const Message& cause() const { return details_->cause; }
  [[nodiscard]] const Message& remedy() const { return details_->remedy; }
  /// All three, as in what().
  [[nodiscard]] Message message() const;

 private:
  struct Details {
    Code code;
    Message subject;
    Message cause;
    Message remedy;
  };
  std::shared_ptr<const Details> details_;  ///< shared, so that copying cannot throw
};

/// What a warning becomes with Inputs::strict.
Error strict_error(const Message& warning);

}  // namespace tqdeim
