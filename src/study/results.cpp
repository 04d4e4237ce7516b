#include "study/results.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/text/nesting.hpp"
#include "io/text/text_file.hpp"

namespace tqdeim::study {
namespace {

/// Null if the file is absent or damaged.
Json read_json(const fs::path& path) {
  if (!io::is_there(path)) return {};
  io::InputFile file(path);
  const std::string text = file.peek(0, file.size());
  io::check_nesting(path.string(), text);
  Json json = Json::parse(text, nullptr, false);
  if (!json.is_object()) return {};
  if (json.value("format_version", Json()) > io::format_version)
    refuse(path.string(), "it is of a newer format", "upgrade tqdeim");
  return json;
}

std::string cell(double number) { return std::isnan(number) ? "" : fmt::format("{}", number); }

/// Released columns stay where they were, so the `later` options stand at the very end.
std::vector<std::string> option_columns(bool later = false) {
  std::vector<std::string> names;
  for (const Option& row : options_of<FitOptions>()) {
    if (row.name != "method" && row.name != "modes" && row.name != "sensors")
      names.push_back(row.name);
  }
  names.emplace(std::ranges::find(names, "observe"), "added_noise");
  const auto first_later = std::ranges::find(names, "validate");
  return later ? std::vector(first_later, names.end()) : std::vector(names.begin(), first_later);
}

/// The cells that say which case and split a row is about.
std::string leading_cells(const Outcome& outcome, const std::string& split) {
  return fmt::format("{},{},{},{},{}", outcome.id,
                     io::csv_text(choice_of(outcome.choices, "method")),
                     outcome.number("/model/modes"), outcome.sensors(), split);
}

std::string result_row(const Outcome& outcome, const std::string& split) {
  std::string row = leading_cells(outcome, split);
  for (const std::string& pointer :
       {std::string("/model/amplification"), "/" + split + "/mean_error",
        "/" + split + "/mean_relative_error", "/" + split + "/mean_relative_frobenius_error",
        std::string("/seconds/svd"), std::string("/seconds/rest"),
        std::string("/seconds/online")}) {
    row += "," + cell(outcome.number(pointer));
  }
  for (const std::string& name : option_columns())
    row += "," + io::csv_text(choice_of(outcome.choices, name));
  for (const char* key : {"/rms_error", "/max_error", "/rms_variation"})
    row += "," + cell(outcome.number("/" + split + key));
  row += "," + cell(outcome.number("/model/validated_rms_error"));
  for (const char* key : {"/rms_baseline", "/rms_error_unsensed", "/coverage", "/mean_width"})
    row += "," + cell(outcome.number("/" + split + key));
  const Json& own = outcome.record.at(split);
  row += "," + (outcome.has_interval() ? std::to_string(own.at("alarms").size()) : "") + "," +
         cell(outcome.number("/model/cost"));
  for (const std::string& name : option_columns(true))
    row += "," + io::csv_text(choice_of(outcome.choices, name));
  return row + "\n";
}

std::string sample_rows(const Outcome& outcome, const std::string& split, const Json& numbers) {
  std::string rows;
  std::size_t number = 0;
  for (const Json& sample : outcome.record.at(split).at("samples")) {
    rows += fmt::format("{},{}", leading_cells(outcome, split), number);
    for (const char* key :
         {"error", "projection_error", "bound", "norm", "frobenius_error", "frobenius_norm"}) {
      rows += "," + cell(number_or_nan(sample.at(key)));
    }
    rows += fmt::format(",{}\n", numbers.empty() ? number : numbers.at(number).get<std::size_t>());
    ++number;
  }
  return rows;
}

std::string forecast_rows(const Outcome& outcome, const std::string& split) {
  std::string rows;
  for (const Json& each : outcome.record.at(split).value("forecasts", Json::array())) {
    rows += fmt::format("{},{}", leading_cells(outcome, split), each.at("ahead").get<Index>());
    for (const char* key :
         {"rms_error", "rms_persistence", "rms_baseline", "coverage", "mean_width"})
      rows += "," + cell(number_or_nan(each.at(key)));
    rows += "\n";
  }
  return rows;
}

}  // namespace

double added_noise_of(const Choices& choices) {
  return parse_number(choice_of(choices, "added_noise")).value_or(0);
}

Outcome::Outcome(const fs::path& folder, std::string case_id, Choices case_choices)
    : id(std::move(case_id)),
      choices(std::move(case_choices)),
      record(read_json(case_file(folder, id))) {}

double Outcome::number(const std::string& pointer) const {
  const Json::json_pointer where(pointer);
  return record.contains(where) && record.at(where).is_number() ? record.at(where).get<double>()
                                                                : NAN;
}

Results::Results(fs::path study_folder)
    : folder(std::move(study_folder)), study(read_json(folder / "study.json")) {
  if (!study.contains("cases") || study.value("format", Json()) != "tqdeim study") {
    refuse(folder.string(), "it holds no study", "name the --out folder of `tqdeim run`");
  }
  for (const Json& each : study.at("cases")) {
    Choices choices;
    for (const auto& [name, value] : each.at("options").items())
      choices.emplace_back(name, value.get<std::string>());
    outcomes.emplace_back(folder, each.at("id").get<std::string>(), choices);
  }
  std::map<std::string, std::set<std::string>> values;
  for (const auto& [name, list] : study.at("sweep").items()) list.get_to(values[name]);
  for (Outcome& outcome : outcomes) {
    for (const auto& choice : outcome.choices) {
      if (choice.first == "method" || values[choice.first].size() > 1) {
        outcome.telling.push_back(choice);
      } else if (std::ranges::count(constant, choice) == 0) {
        constant.push_back(choice);
      }
    }
  }
}

Index Results::count_done() const { return std::ranges::count_if(outcomes, &Outcome::done); }

Index Results::count_failed() const { return std::ranges::count_if(outcomes, &Outcome::failed); }

std::vector<std::string> Results::splits() const {
  if (judged_split() == "train") return {"train"};
  return {"train", "test"};
}

double Results::score(const Outcome& outcome) const {
  const double error = outcome.number("/" + judged_split() + "/mean_relative_frobenius_error");
  return std::isnan(error) ? HUGE_VAL : error;
}

std::vector<const Outcome*> Results::ranking() const {
  std::vector<const Outcome*> order;
  for (const Outcome& outcome : outcomes) {
    if (outcome.done()) order.push_back(&outcome);
  }
  std::ranges::stable_sort(order, {}, [&](const Outcome* outcome) { return score(*outcome); });
  return order;
}

std::vector<const Outcome*> Results::champions() const {
  std::vector<const Outcome*> best;
  std::set<std::string> methods;
  for (const Outcome* outcome : ranking()) {
    if (methods.insert(choice_of(outcome->choices, "method")).second) best.push_back(outcome);
  }
  return best;
}

std::string Results::verdict() const {
  const std::vector<const Outcome*> best = champions();
  if (best.empty()) return "No case has finished.";
  if (std::isinf(score(*best[0])))
    return fmt::format("No case has a relative error, since every {} sample is zero.",
                       judged_split());
  std::string text = fmt::format("The best case is {}, with a mean relative {} error of {:.3g}{}.",
                                 describe(best[0]->telling), judged_split(), score(*best[0]),
                                 choice_of(best[0]->telling, "sensors").empty()
                                     ? " from " + counted(best[0]->sensors(), "sensor")
                                     : "");
  if (best.size() > 1 && score(*best[0]) > 0) {
    const double ratio = score(*best[1]) / score(*best[0]);
    text += fmt::format(
        " The best of the other methods is {}, with {}.", describe(best[1]->telling),
        ratio < 1.005 ? "about the same error" : fmt::format("{:.3g} times that error", ratio));
  }
  return text;
}

void write_tables(const Results& results) {
  const std::string leading = "case,method,modes,sensors,split,";
  std::string table =
      leading + "amplification,mean_error,mean_relative_error,mean_relative_frobenius_error," +
      "svd_seconds,rest_seconds,online_seconds," + join(option_columns(), ",") +
      ",rms_error,max_error,rms_variation,validated_rms_error,rms_baseline,rms_error_unsensed,"
      "coverage,mean_width,alarms,sensor_cost," +
      join(option_columns(true), ",") + "\n";
  std::string samples =
      leading +
      "sample,error,projection_error,bound,norm,frobenius_error,frobenius_norm,input_sample\n";
  std::string forecasts;
  std::string failures = "case,options,failure\n";
  for (const Outcome& outcome : results.outcomes) {
    if (outcome.failed()) {
      failures += fmt::format("{},{},{}\n", outcome.id, io::csv_text(describe(outcome.choices)),
                              io::csv_text(outcome.record.at("failure").get<std::string>()));
    }
    if (!outcome.done()) continue;
    for (const std::string& split : results.splits()) {
      table += result_row(outcome, split);
      forecasts += forecast_rows(outcome, split);
      samples += sample_rows(outcome, split, results.study.at(split).value("numbers", Json()));
    }
  }
  io::replace_file(results.folder / "results.csv", table);
  io::replace_file(results.folder / "samples.csv", samples);
  io::replace_file(results.folder / "failures.csv", failures);
  if (!forecasts.empty() || io::is_there(results.folder / "forecasts.csv"))
    io::replace_file(
        results.folder / "forecasts.csv",
        leading + "ahead,rms_error,rms_persistence,rms_baseline,coverage,mean_width\n" + forecasts);
}

}  // namespace tqdeim::study
