#include "core/failure.hpp"

#include <algorithm>

namespace tqdeim {
namespace {

Message sentence(const Message& subject, const Message& cause, const Message& remedy) {
  return (subject.parts.empty() ? cause : subject + ": " + cause) +
         (remedy.parts.empty() ? remedy : "; " + remedy);
}

}  // namespace

std::string as_flag(std::string_view option, std::string_view value) {
  std::string name(option);
  std::ranges::replace(name, '_', '-');
  return fmt::format("--{}{}{}", name, value.empty() ? "" : " ", value);
}

std::string Message::text(const Spelling& spelling) const {
  std::string all;
  for (const Part& part : parts)
    all += part.option.empty() ? part.text : spelling(part.option, part.text);
  return all;
}

std::vector<std::string> texts_of(std::span<const Message> messages, const Spelling& spelling) {
  std::vector<std::string> texts;
  for (const Message& message : messages) texts.push_back(message.text(spelling));
  return texts;
}

Error::Error(Code code, Message subject, Message cause, Message remedy)
    : std::runtime_error(sentence(subject, cause, remedy).text()),
      details_(std::make_shared<const Details>(
          Details{code, std::move(subject), std::move(cause), std::move(remedy)})) {}

Error::Error(Kind kind, const std::string& message)
    : Error(kind == Kind::input ? Code::bad_input : Code::failure, {}, message, {}) {}

Error::Kind Error::kind() const {
  const bool system =
      code() == Code::failure || code() == Code::out_of_memory || code() == Code::disk;
  return system ? Kind::system : Kind::input;
}

Message Error::message() const { return sentence(subject(), cause(), remedy()); }

void refuse(const Message& subject, const Message& cause, const Message& remedy) {
  const bool is_option = subject.parts.size() == 1 && !subject.parts[0].option.empty();
  throw Error(is_option ? Error::Code::bad_option : Error::Code::bad_input, subject, cause, remedy);
}

void fail(const Message& subject, const Message& cause, const Message& remedy) {
  throw Error(Error::Code::failure, subject, cause, remedy);
}

Error strict_error(const Message& warning) {
  return {Error::Code::bad_input, option("strict"), warning,
          "mend that, or go on without " + option("strict")};
}

}  // namespace tqdeim
