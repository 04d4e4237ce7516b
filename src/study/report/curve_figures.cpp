#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "study/report/figures.hpp"

namespace tqdeim::study {
namespace {

/// Okabe and Ito's colours, which stay apart with any colour vision.
std::string line_style(std::size_t number) {
  constexpr std::array colours{"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                               "#d55e00", "#56b4e9", "#555555"};
  constexpr std::array points{7, 5, 9, 13, 11};
  return fmt::format("linecolor '{}' linewidth 1.8 pointtype {} pointsize 0.55 dashtype {}",
                     colours.at(number % colours.size()), points.at(number % points.size()),
                     number / colours.size() + 1);
}

/// The values of a logarithmic axis.
class Decades {
 public:
  /// The value as a cell of the data file.
  std::string add(double value) {
    if (!(value > 0 && std::isfinite(value))) return " NaN";
    low_ = std::min(low_, value);
    high_ = std::max(high_, value);
    return fmt::format(" {:.6g}", value);
  }
  [[nodiscard]] std::string axis() const {
    const double low = high_ > 0 ? std::floor(std::log10(low_)) : 0;
    const double high = std::max(high_ > 0 ? std::ceil(std::log10(high_)) : 0, low + 1);
    return fmt::format(
        "set logscale y\nset format y '10^{{%T}}'\nset yrange [1e{}:1e{}]\nset grid ytics\nunset "
        "mytics\n",
        low, high);
  }

 private:
  double low_ = HUGE_VAL;
  double high_ = 0;
};

/// An axis of whole numbers.
std::string counting_axis(std::string_view label, double first, double last) {
  return fmt::format("set xlabel '{}'\nset xrange [{}:{}]\nset xtics {}\n", label, first - 0.5,
                     last + 0.5, last - first < 8 ? "1" : "autofreq");
}

struct Series {
  std::string label;
  std::vector<std::pair<double, const Outcome*>> points;
};

/// Cases that differ in their size alone make one series.
std::vector<Series> series_of(const Results& results, bool by_modes) {
  const Json& sweep = results.study.at("sweep");
  std::vector<Series> all;
  for (const Outcome& outcome : results.outcomes) {
    if (!outcome.done()) continue;
    Choices others = outcome.choices;
    std::erase_if(others, [&](const auto& choice) {
      const std::string& name = choice.first;
      const bool size = by_modes ? name == "modes" || name == "tolerance" : name == "sensors";
      return name != "method" && (size || sweep.at(name).size() == 1);
    });
    const std::string label = describe(others);
    auto found = std::ranges::find(all, label, &Series::label);
    if (found == all.end()) found = all.insert(all.end(), {label, {}});
    found->points.emplace_back(
        by_modes ? outcome.number("/model/modes") : to_double(outcome.sensors()), &outcome);
  }
  for (Series& series : all) std::ranges::sort(series.points);
  return all;
}

}  // namespace

std::string figure_preamble(Index width, Index height) {
  return fmt::format("set terminal svg size {},{} dynamic font 'Helvetica,13' background 'white'\n",
                     width, height) +
         "set encoding utf8\nset border linecolor '#777777'\nset tics out nomirror scale 0.5 "
         "textcolor '#333333'\n"
         "set grid noxtics noytics linetype 1 linecolor '#e4e4e4'\nset key samplen 2\n";
}

Figure error_figure(const Results& results, bool frobenius) {
  const Json& sweep = results.study.at("sweep");
  const auto swept = [&](const char* name) {
    return sweep.contains(name) ? sweep.at(name).size() : 0;
  };
  const bool by_modes = swept("modes") + swept("tolerance") > swept("sensors");
  const std::string key = frobenius ? "mean_relative_frobenius_error" : "mean_relative_error";
  const std::vector<std::string> splits = results.splits();
  std::vector<Series> all = series_of(results, by_modes);
  constexpr std::size_t most_series = 14;
  const bool crowded = all.size() > most_series;
  if (crowded) {
    std::ranges::stable_sort(
        all, {}, [&](const Series& series) { return results.score(*series.points.back().second); });
    all.resize(most_series);
  }
  Figure figure{frobenius ? "error-frobenius" : "error-spectral",
                fmt::format("Mean relative {} error against the size of the model.{}",
                            frobenius ? "Frobenius" : "t-spectral",
                            crowded ? " Only the best series are drawn." : ""),
                "", ""};
  Decades decades;
  std::set<double> sizes;
  for (const Series& series : all) {
    figure.data += fmt::format("# {}: {}, {}\n", gnuplot_text(series.label),
                               by_modes ? "modes" : "sensors", join(splits));
    for (const auto& [size, outcome] : series.points) {
      sizes.insert(size);
      figure.data += fmt::format("{}", size);
      for (const std::string& split : splits)
        figure.data += decades.add(outcome->number(fmt::format("/{}/{}", split, key)));
      figure.data += "\n";
    }
    figure.data += "\n\n";
  }
  const Index per_line =
      std::ranges::max(all, {}, [](const Series& each) { return each.label.size(); }).label.size() >
              14
          ? 2
          : 6;
  const Index key_height = 20 * ceil_div(std::ssize(all), per_line);
  figure.script =
      figure_preamble(960, 370 + key_height) + decades.axis() +
      counting_axis(by_modes ? "modes" : "sensors", *sizes.begin(), *sizes.rbegin()) +
      fmt::format(
          "set multiplot layout 1,{} margins 0.08,0.98,{:.3f},0.92 spacing 0.07\nset ylabel 'mean "
          "relative error'\n"
          "set key at screen 0.53,0.01 center bottom horizontal Left reverse maxcols {}\n",
          splits.size(), to_double(65 + key_height) / to_double(370 + key_height), per_line);
  for (std::size_t split = 0; split < splits.size(); ++split) {
    std::vector<std::string> plots;
    for (std::size_t i = 0; i < all.size(); ++i) {
      plots.push_back(fmt::format("data index {} using 1:{} with linespoints {} title {}", i,
                                  split + 2, line_style(i), gnuplot_text(all[i].label)));
    }
    figure.script +=
        fmt::format("set title '{} samples' offset 0,-0.9\nplot {}\nunset key\nunset ylabel\n",
                    splits[split] == "test" ? "Test" : "Training", join(plots, ", \\\n  "));
  }
  figure.script += "unset multiplot\n";
  return figure;
}

Figure decay_figure(const Results& results) {
  Figure figure{"singular-values",
                "Singular values of the training data, as a share of the first. For the tensor "
                "they are the t-spectral norms of "
                "the singular tubes; of the unfolded matrix only the leading ones are computed.",
                "", ""};
  Decades decades;
  std::vector<std::string> plots;
  std::size_t longest = 1;
  constexpr std::array labels{"t-SVD", "SVD of the unfolded tensor", "t-SVD less the means",
                              "patterns less the means"};
  for (std::size_t kind = 0; kind < labels.size(); ++kind) {
    std::vector<double> values;
    for (const Outcome* outcome : results.ranking()) {
      const Json& model = outcome->record.at("model");
      const Method method = method_named(model.at("method").get<std::string>());
      const BasisKind own =
          model.value("window", Json()).is_null() ? row_of(method).basis : BasisKind::patterns;
      if (own != static_cast<BasisKind>(kind)) continue;
      if (model.at("singular_values").size() > values.size())
        model.at("singular_values").get_to(values);
    }
    if (values.empty()) continue;
    const char* label = labels.at(kind);
    figure.data += fmt::format("# {}: number, singular value, its share of the first\n", label);
    for (std::size_t j = 0; j < values.size(); ++j)
      figure.data += fmt::format("{} {}{}\n", j + 1, values[j], decades.add(values[j] / values[0]));
    figure.data += "\n\n";
    plots.push_back(
        fmt::format("data index {} using 1:3 with linespoints {} pointinterval {} title '{}'",
                    plots.size(), line_style(kind), values.size() / 100 + 1, label));
    longest = std::max(longest, values.size());
  }
  figure.script =
      figure_preamble(960, 330) + decades.axis() +
      counting_axis("number", 1, static_cast<double>(longest)) +
      fmt::format("set ylabel 'singular value / first'\nplot {}\n", join(plots, ", \\\n  "));
  return figure;
}

Figure bound_figure(const Results& results, const Outcome& outcome) {
  Figure figure{"samples-" + name_of(method_named(choice_of(outcome.choices, "method"))),
                "The t-spectral error of each sample. Where the method has them, the projection "
                "error is the least that the "
                "basis allows, and the bound is that of the paper's theorem.",
                "", ""};
  constexpr std::array<std::pair<const char*, const char*>, 3> curves{
      {{"error", "true error"}, {"projection_error", "projection error"}, {"bound", "bound"}}};
  const std::vector<std::string> splits = results.splits();
  Decades decades;
  std::string panels;
  for (std::size_t number = 0; number < splits.size(); ++number) {
    const Json& samples = outcome.record.at(splits[number]).at("samples");
    figure.data += fmt::format("# {}: sample, error, projection error, bound\n", splits[number]);
    for (std::size_t j = 0; j < samples.size(); ++j) {
      figure.data += std::to_string(j);
      for (const auto& [key, label] : curves)
        figure.data +=
            decades.add(samples[j].at(key).is_null() ? NAN : samples[j].at(key).get<double>());
      figure.data += "\n";
    }
    figure.data += "\n\n";
    std::vector<std::string> plots;
    for (std::size_t i = 0; i < curves.size(); ++i) {
      if (i > 0 && samples[0].at(curves.at(i).first).is_null()) continue;
      plots.push_back(fmt::format(
          "data index {} using 1:{} with linespoints {} pointinterval {} title '{}'", number, i + 2,
          line_style(2 * i), samples.size() / 100 + 1, curves.at(i).second));
    }
    panels +=
        counting_axis("sample", 0, to_double(std::ssize(samples) - 1)) +
        fmt::format("set title '{} samples' offset 0,-0.9\nplot {}\nunset key\nunset ylabel\n",
                    splits[number] == "test" ? "Test" : "Training", join(plots, ", \\\n  "));
  }
  figure.script =
      figure_preamble(960, 330) + decades.axis() +
      fmt::format(
          "set multiplot layout 1,{} margins 0.08,0.98,0.25,0.9 spacing 0.07\nset ylabel 'error'\n"
          "set key at screen 0.53,0.01 center bottom horizontal Left reverse\n{}unset multiplot\n",
          splits.size(), panels);
  return figure;
}

}  // namespace tqdeim::study
