#include "study/report/decision_section.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "study/report/figures.hpp"

namespace tqdeim::study {
namespace {

using Rows = std::vector<std::vector<std::string>>;

std::string percentage(double share) {
  return std::isfinite(share) ? amount_text(100 * share, "%") : "–";
}

std::string variable_table(const Decision& decision) {
  if (decision.measure == Decision::Measure::relative) {
    return "<p class=\"notice\">An earlier release computed some of these cases, and kept no error "
           "in the data's unit. To get it, delete the folder <code>cases</code> and run the study "
           "again.</p>\n";
  }
  Rows rows;
  for (const VariableError& each : decision.variables(*decision.chosen)) {
    rows.push_back({with_units(each.name, each.units), amount_text(each.rms_error),
                    amount_text(each.without_sensors), amount_text(each.max_error)});
  }
  return "<div class=\"variables\">" +
         html_table(
             std::vector<std::string>{"Variable", "RMS error", "Without sensors", "Largest error"},
             rows, {0, 1}) +
         (decision.has_baseline ? "</div>\n<p class=\"quiet\">Without sensors, the best guess is "
                                  "the usual sample: the mean "
                                  "of the training samples at each place and step.</p>\n"
                                : "</div>\n<p class=\"notice\">An earlier release computed some of "
                                  "these cases. So the error "
                                  "without sensors is the data's variation about each place's "
                                  "mean, which flatters the "
                                  "sensors. To get that of the usual sample, delete the folder "
                                  "<code>cases</code> and run "
                                  "the study again.</p>\n");
}

std::string estimate_table(const Results& results, const Outcome& outcome) {
  Rows rows;
  const Json estimates =
      outcome.record.at(results.judged_split()).value("estimates", Json::object());
  for (const auto& [name, errors] : estimates.items()) {
    rows.push_back({name});
    for (const char* key : {"rms_error", "rms_variation", "max_error"})
      rows.back().push_back(amount_text(number_or_nan(errors.at(key))));
  }
  return rows.empty() ? ""
                      : html_table(std::vector<std::string>{"Estimate", "RMS error",
                                                            "Its variation", "Largest error"},
                                   rows, {0, 1});
}

/// The sensors, and the field that they give, for whichever variable the reader picks.
std::string views_of_variables(const Results& results, const Outcome& outcome, Gallery& gallery) {
  const Json quantities = results.quantities();
  const Index count =
      std::min(1 + std::ssize(outcome.record.value("further_pictures", Json::array())),
               std::ssize(quantities));
  if (count < 2) return gallery.show([&] { return sensor_figure(results, outcome, 0); });
  std::vector<std::pair<std::string, std::string>> views;
  for (Index i = 0; i < count; ++i) {
    std::string html = gallery.show([&] { return sensor_figure(results, outcome, i); });
    html += gallery.show(
        [&] { return field_figure(results, outcome, fmt::format("variable-{}", i), i); });
    if (!html.empty()) views.emplace_back(quantities[i].value("name", ""), html);
  }
  return html_tabs("Variable", views);
}

std::string alarm_table(const Json& alarms, const char* noun) {
  constexpr std::size_t most = 20;
  if (alarms.empty()) return "<p>Its readings raise no alarm.</p>\n";
  Rows rows;
  for (std::size_t i = 0; i < std::min(alarms.size(), most); ++i) {
    const Json& each = alarms[i];
    rows.push_back({each.at("sample").dump(), each.at("first").dump(), each.at("last").dump(),
                    each.at("kind").get<std::string>(),
                    each.at("sensor").is_null() ? "none" : noun + each.at("sensor").dump()});
  }
  return fmt::format("<p class=\"notice\">Its readings raise {}{}.</p>\n",
                     counted(std::ssize(alarms), "alarm"),
                     alarms.size() > most ? ", of which these are the first" : "") +
         html_table(
             std::vector<std::string>{"Sample", "First step", "Last step", "Kind", "Suspect"}, rows,
             {3, 5});
}

/// Of the chosen case if it is validated, and else of the best that is.
std::string trust_section(const Results& results, const Decision& decision, Gallery& gallery) {
  std::vector<const Outcome*> order = results.ranking();
  order.insert(order.begin(), decision.chosen);
  const auto found = std::ranges::find_if(order, &Outcome::has_interval);
  if (found == order.end()) return "";
  const Outcome& outcome = **found;
  const Json& split = outcome.record.at(results.judged_split());
  Rows rows;
  for (const VariableError& each : decision.variables(outcome))
    rows.push_back({with_units(each.name, each.units), percentage(each.coverage),
                    amount_text(each.mean_width)});
  return fmt::format(
             "<h2>How far to trust it</h2>\n<p>The intervals of {}, with {}, are to hold {} of the "
             "values. "
             "This is how they do on the {} data, at the places without a sensor.</p>\n",
             prose(describe_but_count(outcome)), counted(outcome.sensors(), "sensor"),
             prose(percentage(split.at("interval").get<double>())),
             results.judged_split() == "test" ? "test" : "training") +
         html_table(std::vector<std::string>{"Variable", "Coverage", "Mean width"}, rows, {0, 1}) +
         alarm_table(split.at("alarms"), outcome.number("/model/sites") > 0 ? "site " : "place ") +
         gallery.show([&] { return interval_figure(results, outcome); });
}

std::string count_table(const Decision& decision) {
  Rows rows;
  Index marked = -1;
  const bool costs = decision.chosen->number("/model/cost") > 0;
  for (const Outcome* before = nullptr; const Outcome* outcome : decision.front) {
    if (outcome == decision.chosen) marked = std::ssize(rows);
    rows.push_back({std::to_string(outcome->sensors()), describe_but_count(*outcome),
                    amount_text(decision.error(*outcome)),
                    percentage(decision.share_left(*outcome)),
                    percentage(before == nullptr ? NAN : decision.gain(*before, *outcome))});
    if (const double cost = outcome->number("/model/cost"); costs)
      rows.back().push_back(std::isnan(cost) ? "–" : fmt::format("{:.6g}", cost));
    before = outcome;
  }
  std::string heading = decision.heading();
  heading[0] = 'R';
  std::vector<std::string> headings{"Sensors", "Best case", heading, "Of that without sensors",
                                    "Gain of each added"};
  if (costs) headings.emplace_back("Cost");
  // With several variables, the error is that share itself.
  if (decision.measure == Decision::Measure::share) {
    headings.erase(headings.begin() + 2);
    headings[2] = "Error, of that without sensors";
    for (auto& row : rows) row.erase(row.begin() + 2);
  }
  return html_table(headings, rows, {0, 2}, marked) +
         fmt::format(
             "<p class=\"quiet\">A number of sensors counts as enough if its error is within "
             "{:.0f}&nbsp;% of the least, or under {:.0f}&nbsp;% of that without sensors, or if "
             "each further sensor gains less than {:.0f}&nbsp;%. If you "
             "have a tolerance of your own, choose by this table.</p>\n",
             100 * (Decision::near_the_best - 1), 100 * Decision::negligible,
             100 * Decision::small_gain);
}

}  // namespace

std::string sensor_table(const Results& results, const Outcome& outcome) {
  std::vector<std::string> headings{"Sensor"};
  Rows rows(outcome.sensors());
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = {std::to_string(i)};
  Range texts{0, 1};
  if (outcome.kept() > 0) {
    headings.emplace_back("Status");
    ++texts.end;
    for (Index i = 0; i < std::ssize(rows); ++i)
      rows[i].emplace_back(i < outcome.kept() ? "kept" : "new");
  }
  for (const Json& column : outcome.record.value("places", Json::array())) {
    headings.push_back(column.at("heading").get<std::string>());
    if (column.at("names").get<bool>()) ++texts.end;
    for (std::size_t i = 0; i < rows.size(); ++i)
      rows[i].push_back(column.at("cells").at(i).get<std::string>());
  }
  const bool sites = outcome.number("/model/sites") > 0;
  headings.emplace_back(sites ? "Site" : "Place");
  for (std::size_t i = 0; i < rows.size(); ++i)
    rows[i].push_back(outcome.record.at("model").at("sensors").at(i).dump());
  const std::string file = io::is_there(case_file(results.folder, outcome.id, ".csv"))
                               ? fmt::format(
                                     " <a href=\"cases/{0}.csv\">cases/{0}.csv</a> has all digits, "
                                     "and <code>--keep</code> takes it.",
                                     escaped(outcome.id))
                               : "";
  return html_table(headings, rows, texts) +
         fmt::format("<p class=\"quiet\">In the order chosen. {}{}</p>\n",
                     sites ? "A site is counted from 0 through its table."
                           : "A place is counted from 0 through the data.",
                     file);
}

std::string warning_notes(const Outcome& outcome) {
  std::string html;
  for (const Json& warning : outcome.record.at("model").value("warnings", Json::array()))
    html += fmt::format("<p class=\"notice\">Note: {}.</p>\n", prose(warning.get<std::string>()));
  return html;
}

std::string decision_sections(const Results& results, const Decision& decision, Gallery& gallery) {
  const Outcome& chosen = *decision.chosen;
  std::string html =
      variable_table(decision) + estimate_table(results, chosen) + warning_notes(chosen);
  html += "<h2>Where they go</h2>\n" + views_of_variables(results, chosen, gallery) +
          sensor_table(results, chosen);
  html += "<h2>With fewer or more</h2>\n" +
          gallery.show([&] { return decision_figure(results, decision, false); });
  if (chosen.number("/model/cost") > 0)
    html += gallery.show([&] { return decision_figure(results, decision, true); });
  html += count_table(decision);
  return html + trust_section(results, decision, gallery);
}

}  // namespace tqdeim::study
