#include "study/fit_settings.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/place_lists.hpp"

namespace tqdeim::study {
namespace {

Index count_in(const std::string& name, const std::string& text) {
  const auto value = parse_whole(text);
  if (!value || *value < 1)
    refuse("--" + name, fmt::format("'{}' is no count", text), "give a whole number from 1 on");
  return *value;
}

double number_in(const std::string& name, const std::string& text) {
  const auto value = parse_number(text);
  if (!value || !std::isfinite(*value))
    refuse("--" + name, fmt::format("'{}' is no number", text), "write it as 0.01 or 1e-2");
  return *value;
}

}  // namespace

const std::vector<FitSetting>& fit_settings() {
  using enum FitSetting::Kind;
  static const std::vector<FitSetting> all{
      {"method", word, "M", "t-qdeim (default), t-deim, qdeim, deim, t-wiener or auto"},
      {"modes", count, "N", "Size of the basis"},
      {"tolerance", number, "T", "Instead of --modes: discard at most this share of the norm"},
      {"sensors", count, "S", "Number of sensors; by default as many as modes"},
      {"keep", file, "FILE", "Places that must be sensors"},
      {"forbid", file, "FILE", "Places that must not be sensors"},
      {"cost", file, "FILE", "A cost for each place"},
      {"nonnegative", flag, "", "Reconstruct no negative value"},
      {"noise", number, "SIGMA", "t-wiener, auto: standard deviation of one reading", true},
      {"centre", flag, "", "t-wiener, auto: subtract the mean over samples, or not", true},
      {"pooling", number, "A", "t-wiener, auto: share of covariance borrowed across frequencies",
       true},
      {"shrinkage", number, "R", "t-wiener, auto: share of variation that is a place's own", true},
      {"sampler", word, "NAME", "t-wiener, auto: qr, greedy, greedy-centred or variance", true}};
  return all;
}

std::string choice_of(const Choices& choices, std::string_view name) {
  const auto found = std::ranges::find(choices, name, &Choices::value_type::first);
  return found == choices.end() ? "" : found->second;
}

FitOptions options_from(const Choices& choices) {
  FitOptions options;
  for (const auto& [name, text] : choices) {
    if (name == "method") options.method = method_named(text);
    if (name == "modes") options.modes = count_in(name, text);
    if (name == "tolerance") options.tolerance = number_in(name, text);
    if (name == "sensors") options.sensors = count_in(name, text);
    if (name == "nonnegative") options.nonnegative = text == "true";
    if (name == "noise") options.noise = number_in(name, text);
    if (name == "centre") options.centre = text == "true";
    if (name == "pooling") options.pooling = number_in(name, text);
    if (name == "shrinkage") options.shrinkage = number_in(name, text);
    if (name == "sampler") options.sampler = sampler_named(text);
    if (name == "tolerance" && options.tolerance == 0)
      refuse("--tolerance", "0 is out of range", "give a number between 0 and 1");
  }
  return options;
}

FitOptions options_from(const Choices& choices, const io::Extent& grid,
                        std::vector<std::string>& warnings) {
  FitOptions options = options_from(choices);
  for (const auto& [name, file] : choices) {
    if (name == "keep") options.keep = io::read_place_list(file, grid, warnings);
    if (name == "forbid") options.forbid = io::read_place_list(file, grid, warnings);
    if (name == "cost") options.cost = io::read_cost_list(file, grid, warnings);
  }
  return options;
}

}  // namespace tqdeim::study
