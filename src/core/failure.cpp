#include "core/failure.hpp"

namespace tqdeim {

void refuse(std::string_view subject, std::string_view cause, std::string_view remedy) {
  throw Error(Error::Kind::input, fmt::format("{}: {}; {}", subject, cause, remedy));
}

void fail(std::string_view subject, std::string_view cause, std::string_view remedy) {
  throw Error(Error::Kind::system, fmt::format("{}: {}; {}", subject, cause, remedy));
}

}  // namespace tqdeim
