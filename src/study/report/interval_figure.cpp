#include <fmt/format.h>

#include "core/sizes.hpp"
#include "core/units.hpp"
#include "study/report/figures.hpp"
#include "study/report/sheet.hpp"

namespace tqdeim::study {
namespace {

constexpr const char* band_colour = "#b9d4ea";
constexpr const char* alarm_colour = "#fbd9d9";

struct IntervalChart {
  std::string quantity;
  std::string colour;
  Index steps = 0;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  double most_misfit = 2;
  std::vector<Range> alarms{};

  std::string operator()(Width width) const {
    const std::vector<Curve> key{{"truth", "#222222", 1, false},
                                 {"reconstruction", colour, 0, false}};
    const std::array heights{200.0, 90.0};
    const std::array axes{Axis::linear(low, high, heights[0], Axis::Way::up),
                          Axis::linear(0, 1.05 * most_misfit, heights[1], Axis::Way::up)};
    const double left = std::max(Sheet::room_left(axes[0]), Sheet::room_left(axes[1]));
    const double across = pixels_of(width) - left - 16;
    const double key_top = 14 + heights[0] + heights[1] + 2 * Sheet::room_below;
    Sheet sheet(width, key_top + Sheet::key_height(key, width));
    sheet.key(key, key_top);
    for (const std::size_t panel : {0U, 1U}) {
      sheet.frame(
          {left, panel == 0 ? 14 : 14 + heights[0] + Sheet::room_below, across, heights.at(panel)},
          Axis::linear(-0.5, to_double(steps) - 0.5, across, Axis::Way::across, true), "time step",
          axes.at(panel), panel == 0 ? quantity : "misfit");
      for (const Range alarm : alarms) {
        sheet.add(
            fmt::format("set object rectangle from first {}, graph 0 to first {}, graph 1 behind "
                        "fillstyle solid noborder fillcolor '{}'\n",
                        to_double(alarm.begin) - 0.5, to_double(alarm.end) - 0.5, alarm_colour));
      }
      sheet.plot(panel == 1
                     ? std::vector<std::string>{"data using 1:6 with lines linecolor '#222222'"}
                     : std::vector{fmt::format("data using 1:4:5 with filledcurves fillstyle solid "
                                               "noborder fillcolor '{}'",
                                               band_colour),
                                   "data using 1:3 " + key[1].style(),
                                   "data using 1:2 " + key[0].style()});
    }
    return sheet.script();
  }
};

}  // namespace

std::optional<Figure> interval_figure(const Results& results, const Outcome& outcome) {
  const Json series = outcome.record.value("series", Json());
  if (series.is_null()) return std::nullopt;
  const Json quantities = results.quantities();
  const Json& sample = outcome.record.at("picture").at("sample");
  const Json what = quantities.empty() ? Json::object() : quantities[0];
  IntervalChart chart{with_units(what.value("name", "").empty() ? "field" : what.value("name", ""),
                                 what.value("units", "")),
                      colour_of(outcome.method()), std::ssize(series.at("truth"))};
  Figure figure{
      "interval",
      fmt::format(
          "Sample {} at {}, whose error is typical of the places without a sensor. The blue band "
          "is "
          "the interval, and alarms are shaded red. A misfit of about 1 is like the training.",
          sample.dump(), series.at("name").get<std::string>()),
      "# time step, truth, reconstruction, lower, upper, misfit\n"};
  for (Index step = 0; step < chart.steps; ++step) {
    figure.data += std::to_string(step);
    for (const char* key : {"truth", "field", "lower", "upper"}) {
      const double value = number_or_nan(series.at(key).at(step));
      chart.low = std::fmin(chart.low, value);
      chart.high = std::fmax(chart.high, value);
      figure.data += fmt::format(" {:.12g}", value);
    }
    const double misfit = number_or_nan(series.at("misfit").at(step));
    chart.most_misfit = std::fmax(chart.most_misfit, misfit);
    figure.data += fmt::format(" {:.6g}\n", misfit);
  }
  for (const Json& alarm : outcome.record.at(results.judged_split()).at("alarms")) {
    const Range steps = overlap({alarm.at("first").get<Index>(), alarm.at("last").get<Index>() + 1},
                                {0, chart.steps});
    if (alarm.at("sample") == sample && !steps.empty()) chart.alarms.push_back(steps);
  }
  figure.script = chart;
  return figure;
}

}  // namespace tqdeim::study
