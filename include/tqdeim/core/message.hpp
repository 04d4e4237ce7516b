#pragma once

#include <concepts>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace tqdeim {

/// How a front end writes an option in a message. `value` is empty where none is meant.
using Spelling = std::function<std::string(std::string_view option, std::string_view value)>;

/// The spelling of the command: "--modes", or with a value "--modes 5".
std::string as_flag(std::string_view option, std::string_view value);

/// Text for a user. The options that it names stay apart from its words, so that each front end
/// can spell them its own way, and a file that happens to be called "--modes" stays as it is.
struct Message {
  struct Part {
    std::string option;  ///< empty for plain words
    std::string text;    ///< the words, or the value of the option

    bool operator==(const Part&) const = default;
  };
  std::vector<Part> parts;

  Message() = default;
  template <std::convertible_to<std::string_view> Words>
  Message(const Words& words) : parts{{"", std::string(std::string_view(words))}} {}

  /// Names an option, as in "pass " + Message::option("sensors", "5").
  static Message option(std::string name, std::string value = "") {
    Message message;
    message.parts.push_back({std::move(name), std::move(value)});
    return message;
  }

  [[nodiscard]] std::string text(const Spelling& spelling = as_flag) const;

  bool operator==(const Message&) const = default;
  friend Message operator+(Message start, const Message& rest) {
    start.parts.insert(start.parts.end(), rest.parts.begin(), rest.parts.end());
    return start;
  }
};

}  // namespace tqdeim
