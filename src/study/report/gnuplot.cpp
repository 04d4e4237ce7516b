#include "study/report/gnuplot.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>

#include "core/text.hpp"
#include "io/storage/pending_file.hpp"

namespace tqdeim::study {
namespace {

/// What gnuplot prints for a script in `folder`. No shell is involved.
std::optional<std::string> run_gnuplot(const io::fs::path& folder, std::string script) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return std::nullopt;
  const io::Descriptor output(ends[0]);
  io::Descriptor input(ends[1]);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const std::unique_ptr<posix_spawn_file_actions_t, int (*)(posix_spawn_file_actions_t*)> owner(
      &actions, posix_spawn_file_actions_destroy);
  posix_spawn_file_actions_adddup2(&actions, input.get(), STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  // Before glibc 2.29, posix_spawn cannot change the folder itself.
  std::array<std::string, 5> words{"/usr/bin/env", "--chdir=" + folder.string(), "gnuplot",
                                   "--default-settings", std::move(script)};
  std::array<char*, 6> arguments{};
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  pid_t child = 0;
  if (posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), environ) != 0)
    return std::nullopt;
  input = io::Descriptor();

  std::string text;
  std::array<char, 16384> piece{};
  ssize_t count = 1;
  while (count > 0 || (count < 0 && errno == EINTR)) {
    count = read(output.get(), piece.data(), piece.size());
    if (count > 0) text.append(piece.data(), count);
  }
  int status = 1;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (count < 0 || status != 0 || text.find("<svg") == std::string::npos) return std::nullopt;
  return text;
}

}  // namespace

std::string gnuplot_text(std::string_view text) {
  std::string literal(text);
  replace_all(literal, "'", "’");
  // gnuplot escapes any other ampersand.
  replace_all(literal, "&#", "& #");
  for (char& letter : literal) {
    const bool control = static_cast<unsigned char>(letter) < ' ';
    if (control || std::string_view("<>\"`\\@").find(letter) != std::string_view::npos)
      letter = ' ';
  }
  return "'" + literal + "'";
}

std::optional<Drawings> draw(const Figure& figure, const io::fs::path& folder) {
  io::replace_file(folder / (figure.name + ".dat"), figure.data);
  const auto draw_as = [&](const std::string& name, Width width) {
    io::replace_file(folder / (name + ".gp"),
                     fmt::format("# gnuplot {0}.gp > {0}.svg\ndata = '{1}.dat'\n{2}", name,
                                 figure.name, figure.script(width)));
    auto svg = run_gnuplot(folder, name + ".gp");
    if (svg) io::replace_file(folder / (name + ".svg"), *svg);
    return svg;
  };
  const auto wide = draw_as(figure.name, Width::wide);
  const auto narrow = draw_as(figure.name + "-narrow", Width::narrow);
  if (!wide || !narrow) return std::nullopt;
  return Drawings{*wide, *narrow};
}

}  // namespace tqdeim::study
