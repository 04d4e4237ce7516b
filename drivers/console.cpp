#include "console.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "tqdeim/core/error.hpp"

namespace tqdeim::drivers {
namespace {

/// mpirun gives its ranks a pipe, so we also look at where its own standard error leads.
bool errors_reach_a_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  if (std::getenv("OMPI_COMM_WORLD_RANK") == nullptr || std::getenv("SLURM_JOB_ID") != nullptr)
    return false;
  std::error_code ignored;
  const std::string own = std::filesystem::read_symlink("/proc/self/fd/2", ignored);
  const std::string parents =
      std::filesystem::read_symlink(fmt::format("/proc/{}/fd/2", getppid()), ignored);
  return own.starts_with("pipe:") &&
         (parents.starts_with("/dev/pts/") || parents.starts_with("/dev/tty"));
}

}  // namespace

void check_standard_output() {
  if (!std::cout)
    throw Error(Error::Code::disk, "standard output", "it cannot be written",
                "check the free space");
}

Console::Console(bool speaks, bool json, bool quiet, bool strict, Spelling spelling)
    : speaks_(speaks),
      json_(json),
      quiet_(quiet),
      strict_(strict),
      terminal_(speaks && errors_reach_a_terminal()),
      spelling_(std::move(spelling)) {}

void Console::clear_bar() {
  if (std::exchange(bar_shown_, false)) std::cerr << "\r\033[K" << std::flush;
}

void Console::show(const Description& result, const nlohmann::ordered_json& more) {
  warn_each(result.warnings);
  warn_each(postponed_);
  if (!speaks_) return;
  clear_bar();
  if (json_) {
    auto json = nlohmann::ordered_json::parse(result.json);
    if (!more.is_null()) json.merge_patch(more);
    std::cout << json.dump(2) + "\n" << std::flush;
  } else {
    std::cout << result.text << std::flush;
  }
}

void Console::warn_with_the_result(std::vector<Message> warnings) {
  if (strict_) warn_each(warnings);
  postponed_ = std::move(warnings);
}

void Console::warn(const Message& warning) {
  if (strict_) throw strict_error(warning);
  if (!speaks_) return;
  clear_bar();
  std::cerr << "tqdeim: warning: " + one_line(warning.text(spelling_)) + "\n";
}

void Console::tell(const Message& line) {
  if (!speaks_ || quiet_) return;
  clear_bar();
  std::cerr << "tqdeim: " + one_line(line.text(spelling_)) + "\n";
  last_shown_ = MPI_Wtime();
}

void Console::progress(std::string_view phase, double done) {
  if (!speaks_ || quiet_ || MPI_Wtime() - last_shown_ < (terminal_ ? 0.1 : 10)) return;
  last_shown_ = MPI_Wtime();
  if (!terminal_) {
    std::cerr << fmt::format("tqdeim: {} {:.0f} %\n", phase, 100 * done);
    return;
  }
  constexpr int width = 30;
  const auto filled = static_cast<std::size_t>(std::clamp(done, 0.0, 1.0) * width);
  std::cerr << fmt::format("\r{:<12} [{:<{}}] {:3.0f} %\033[K", phase, std::string(filled, '#'),
                           width, 100 * done)
            << std::flush;
  bar_shown_ = true;
}

}  // namespace tqdeim::drivers
