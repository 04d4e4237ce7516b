#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

namespace tqdeim::study {

/// Text does not stay legible when a drawing shrinks, so each is laid out for both.
enum class Width : std::uint8_t { wide, narrow };
constexpr double pixels_of(Width width) { return width == Width::wide ? 960 : 360; }

/// Gnuplot scripts that read `name`.dat and print SVG.
struct Figure {
  std::string name{};
  std::string caption{};
  std::string data{};
  std::function<std::string(Width)> script{};
};

/// A string literal for gnuplot, without the letters that it or SVG would act on.
std::string gnuplot_text(std::string_view text);

struct Drawings {
  std::string wide;
  std::string narrow;
};

/// Writes the scripts, their data and the drawings into `folder`. Nothing if gnuplot is missing or
/// fails.
std::optional<Drawings> draw(const Figure& figure, const std::filesystem::path& folder);

}  // namespace tqdeim::study
