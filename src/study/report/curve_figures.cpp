#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "study/report/figures.hpp"
#include "study/report/sheet.hpp"

namespace tqdeim::study {
namespace {

/// Panels of curves, with one key. Each has a scale of its own, since a training
/// error at the level of rounding would flatten the test errors.
struct Chart {
  struct Panel {
    std::string title;
    double first = HUGE_VAL;
    double last = -HUGE_VAL;
    PositiveValues values{};
    std::vector<std::string> layers{};

    void cover(double number) {
      first = std::min(first, number);
      last = std::max(last, number);
    }
  };

  std::string x_name;
  std::string y_name;
  std::vector<Curve> key{};
  std::vector<Panel> panels{};
  bool whole = true;  ///< the numbers along x are

  /// Side by side on a wide sheet, and else one below the other.
  std::string operator()(Width width) const {
    const Index columns = width == Width::wide ? std::ssize(panels) : 1;
    const double above = panels[0].title.empty() ? 14 : 32;
    const double height = width == Width::wide ? 270 : 220;
    const double row = above + height + Sheet::room_below;
    const double column = pixels_of(width) / to_double(columns);
    const double key_top = row * to_double(ceil_div(std::ssize(panels), columns));
    Sheet sheet(width, key_top + Sheet::key_height(key, width));
    sheet.add("set grid ytics linetype 1 linecolor '#e4e4e4'\n");
    sheet.key(key, key_top);
    for (Index i = 0; i < std::ssize(panels); ++i) {
      const Panel& panel = panels[i];
      const Axis y = panel.values.axis(height);
      const Index line = i / columns;
      const Frame frame{to_double(i % columns) * column + Sheet::room_left(y),
                        to_double(line) * row + above, column - Sheet::room_left(y) - 16, height};
      const double margin =
          std::max(whole ? 0.5 : 0.01 * panel.last, 0.02 * (panel.last - panel.first));
      sheet.frame(frame,
                  Axis::linear(panel.first - margin, panel.last + margin, frame.width,
                               Axis::Way::across, whole),
                  x_name, y, y_name);
      sheet.text(frame.left + frame.width / 2, frame.top - 14, panel.title);
      sheet.plot(panel.layers);
    }
    return sheet.script();
  }
};

std::string title_of(const std::string& split) {
  return split == "test" ? "Test samples" : "Training samples";
}

struct CaseSeries {
  Curve curve;
  std::vector<std::pair<double, const Outcome*>> points{};
};

/// Cases that differ in their size alone make one series. Of too many, the best are kept, and the
/// caption says so.
std::vector<CaseSeries> series_of(const Results& results, bool by_modes, Figure& figure) {
  const Json& sweep = results.study.at("sweep");
  const auto is_size = [&](const std::string& name) {
    if (by_modes) return name == "modes" || name == "tolerance";
    return name == "sensors" || name == "target_error" || name == "budget" ||
           ((name == "modes" || name == "tolerance") && !sweep.contains("sensors"));
  };
  std::vector<CaseSeries> all;
  for (const Outcome& outcome : results.outcomes) {
    if (!outcome.done()) continue;
    Choices others = outcome.telling;
    std::erase_if(others, [&](const auto& choice) { return is_size(choice.first); });
    const std::string label = describe(others);
    auto found =
        std::ranges::find(all, label, [](const CaseSeries& each) { return each.curve.label; });
    if (found == all.end())
      found = all.insert(all.end(), CaseSeries{Curve{label, colour_of(outcome.method())}});
    found->points.emplace_back(
        by_modes ? outcome.number("/model/modes") : to_double(outcome.sensors()), &outcome);
  }
  for (CaseSeries& series : all) std::ranges::sort(series.points);
  if (constexpr std::size_t most = 14; all.size() > most) {
    std::ranges::stable_sort(
        all, {}, [&](const CaseSeries& each) { return results.score(*each.points.back().second); });
    all.resize(most);
    figure.caption += " Only the best series are drawn.";
  }
  std::map<std::string, Index> of_one_colour;
  for (CaseSeries& series : all) series.curve.variant = of_one_colour[series.curve.colour]++;
  return all;
}

/// Adds each series to the data, and its column i to panel i.
void add_series(std::span<const CaseSeries> all,
                const std::function<double(const Outcome&, Index panel)>& value, Chart& chart,
                Figure& figure) {
  for (const CaseSeries& series : all) {
    figure.data += fmt::format("# {}: {}, {} in each panel\n", gnuplot_text(series.curve.label),
                               chart.x_name, gnuplot_text(chart.y_name));
    for (const auto& [size, outcome] : series.points) {
      figure.data += fmt::format("{}", size);
      for (Index i = 0; i < std::ssize(chart.panels); ++i) {
        chart.panels[i].cover(size);
        figure.data += chart.panels[i].values.add(value(*outcome, i));
      }
      figure.data += "\n";
    }
    figure.data += "\n\n";
    for (Index i = 0; i < std::ssize(chart.panels); ++i)
      chart.panels[i].layers.push_back(fmt::format("data index {} using 1:{} {}", chart.key.size(),
                                                   i + 2, series.curve.style()));
    chart.key.push_back(series.curve);
  }
}

}  // namespace

Figure decision_figure(const Results& results, const Decision& decision, bool by_cost) {
  Figure figure{
      by_cost ? "error-cost" : "error-sensors",
      fmt::format("The error on the {}{} against the {} sensors. The ring marks the case above.",
                  lower_case(title_of(results.judged_split())),
                  decision.unsensed ? ", at the places without a sensor," : "",
                  by_cost ? "cost of the" : "number of")};
  Chart chart{.x_name = by_cost ? "cost" : "sensors",
              .y_name = decision.heading(),
              .panels = {{""}},
              .whole = !by_cost};
  std::vector<CaseSeries> all = series_of(results, false, figure);
  for (CaseSeries& series : by_cost ? std::span(all) : std::span<CaseSeries>()) {
    for (auto& [size, outcome] : series.points) size = outcome->number("/model/cost");
    std::erase_if(series.points, [](const auto& point) { return std::isnan(point.first); });
    std::ranges::sort(series.points);
  }
  std::erase_if(all, [](const CaseSeries& series) { return series.points.empty(); });
  add_series(
      all, [&](const Outcome& outcome, Index) { return decision.error(outcome); }, chart, figure);

  Chart::Panel& panel = chart.panels[0];
  const double sensors =
      by_cost ? decision.chosen->number("/model/cost") : to_double(decision.chosen->sensors());
  panel.cover(sensors);
  figure.data += fmt::format("# the decision\n{}{}\n", sensors,
                             panel.values.add(decision.error(*decision.chosen)));
  panel.layers.push_back(
      fmt::format("data index {} with points pointtype 6 pointsize 2 linewidth 2 linecolor '{}'",
                  chart.key.size(), sensor_colour));
  if (const double without = decision.error_without_sensors().value_or(0); without > 0) {
    const std::string cell = panel.values.add(without);
    figure.data += fmt::format("\n\n# no sensors\n{}{}\n{}{}\n", panel.first - 0.5, cell,
                               panel.last + 0.5, cell);
    const Curve none{"no sensors", "#777777", 1, false};
    panel.layers.push_back(fmt::format("data index {} {}", chart.key.size() + 1, none.style()));
    chart.key.push_back(none);
  }
  figure.script = chart;
  return figure;
}

Figure error_figure(const Results& results, bool frobenius) {
  const Json& sweep = results.study.at("sweep");
  const auto swept = [&](const char* name) {
    return sweep.contains(name) ? sweep.at(name).size() : 0;
  };
  const bool by_modes = swept("modes") + swept("tolerance") > swept("sensors");
  const std::string key = frobenius ? "mean_relative_frobenius_error" : "mean_relative_error";
  const std::vector<std::string> splits = results.splits();
  Figure figure{frobenius ? "error-frobenius" : "error-spectral",
                fmt::format("Mean relative {} error against the size of the model.",
                            frobenius ? "Frobenius" : "t-spectral")};
  Chart chart{by_modes ? "modes" : "sensors", "mean relative error"};
  for (const std::string& split : splits) chart.panels.push_back({title_of(split)});
  add_series(
      series_of(results, by_modes, figure),
      [&](const Outcome& outcome, Index i) {
        return outcome.number(fmt::format("/{}/{}", splits[i], key));
      },
      chart, figure);
  figure.script = chart;
  return figure;
}

Figure decay_figure(const Results& results) {
  Figure figure{"singular-values",
                "Singular values of the training data, as a share of the first. For the tensor "
                "they are the t-spectral norms of the singular tubes; of the unfolded matrix only "
                "the leading ones are computed."};
  Chart chart{.x_name = "number", .y_name = "singular value / first", .panels = {{"", 1, 1}}};
  // One for each BasisKind, in the colour of the first method that has it.
  const std::array<Curve, 4> curves{{{"t-SVD", colour_of(Method::t_qdeim)},
                                     {"SVD of the unfolded tensor", colour_of(Method::qdeim)},
                                     {"t-SVD less the means", colour_of(Method::t_coupled)},
                                     {"patterns less the means", colour_of(Method::window)}}};
  for (std::size_t kind = 0; kind < curves.size(); ++kind) {
    std::vector<double> values;
    for (const Outcome* outcome : results.ranking()) {
      const Json& model = outcome->record.at("model");
      const Method method = method_named(model.at("method").get<std::string>());
      // The candidates of best that have no window or network all share the basis of t-coupled.
      const BasisKind own =
          !model.value("window", Json()).is_null() || !model.value("network", Json()).is_null()
              ? BasisKind::patterns
              : row_of(method).recipe.value_or(recipe_of(Method::t_coupled)).basis;
      if (own == static_cast<BasisKind>(kind) && model.at("singular_values").size() > values.size())
        model.at("singular_values").get_to(values);
    }
    if (values.empty()) continue;
    const Curve& curve = curves.at(kind);
    figure.data +=
        fmt::format("# {}: number, singular value, its share of the first\n", curve.label);
    for (std::size_t j = 0; j < values.size(); ++j)
      figure.data += fmt::format("{} {}{}\n", j + 1, values[j],
                                 chart.panels[0].values.add(values[j] / values[0]));
    figure.data += "\n\n";
    chart.panels[0].cover(to_double(std::ssize(values)));
    chart.panels[0].layers.push_back(fmt::format("data index {} using 1:3 {}", chart.key.size(),
                                                 curve.style(std::ssize(values) / 60 + 1)));
    chart.key.push_back(curve);
  }
  figure.script = chart;
  return figure;
}

Figure bound_figure(const Results& results, const Outcome& outcome) {
  Figure figure{
      "samples-" + name_of(outcome.method()),
      "The t-spectral error of each sample. Where the method has them, the projection "
      "error is the least that the basis allows, and the bound is that of the paper's theorem."};
  constexpr std::array keys{"error", "projection_error", "bound"};
  const std::array<Curve, 3> curves{{{"true error", colour_of(outcome.method())},
                                     {"projection error", "#777777", 1},
                                     {"bound", "#444444", 2}}};
  Chart chart{"sample", "error"};
  for (const std::string& split : results.splits()) {
    const Json& samples = outcome.record.at(split).at("samples");
    Chart::Panel panel{title_of(split), 0, to_double(std::ssize(samples) - 1)};
    figure.data += fmt::format("# {}: sample, error, projection error, bound\n", split);
    for (std::size_t j = 0; j < samples.size(); ++j) {
      figure.data += std::to_string(j);
      for (const char* key : keys)
        figure.data += panel.values.add(number_or_nan(samples[j].at(key)));
      figure.data += "\n";
    }
    figure.data += "\n\n";
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (i > 0 && samples.at(0).at(keys.at(i)).is_null()) continue;
      panel.layers.push_back(fmt::format("data index {} using 1:{} {}", chart.panels.size(), i + 2,
                                         curves.at(i).style(std::ssize(samples) / 60 + 1)));
      if (chart.panels.empty()) chart.key.push_back(curves.at(i));
    }
    chart.panels.push_back(panel);
  }
  figure.script = chart;
  return figure;
}

}  // namespace tqdeim::study
