#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace tqdeim::study {

/// A gnuplot script that reads `name`.dat and prints SVG.
struct Figure {
  std::string name;
  std::string caption;
  std::string script;
  std::string data;
};

/// A string literal for gnuplot, without the letters that it or SVG would act on.
std::string gnuplot_text(std::string_view text);

/// Writes the script, its data and the drawing into `folder`, and returns the drawing. Nothing if
/// gnuplot is missing or fails.
std::optional<std::string> draw(const Figure& figure, const std::filesystem::path& folder);

}  // namespace tqdeim::study
