#pragma once

#include <cmath>

#include "study/study.hpp"

/// The folder of a study, as docs/studies.md describes it. Nothing here is collective.
namespace tqdeim::study {

inline fs::path case_file(const fs::path& folder, const std::string& id,
                          std::string_view ending = ".json") {
  return folder / "cases" / (id + std::string(ending));
}
inline fs::path picture_file(const fs::path& folder, const std::string& id, Index variable) {
  return case_file(folder, id, variable == 0 ? ".f32" : "." + std::to_string(variable) + ".f32");
}
inline fs::path model_file(const fs::path& folder, const std::string& id) {
  return folder / "models" / (id + ".h5");
}

/// JSON has no NaN, and stores it as null.
inline double number_or_nan(const Json& json) { return json.is_null() ? NAN : json.get<double>(); }

/// 0 for a case without any.
double added_noise_of(const Choices& choices);

/// What is known of one case.
struct Outcome {
  std::string id;
  Choices choices;
  Json record;        ///< null while the case has not run
  Choices telling{};  ///< the method, and the options in which the cases of its study differ

  Outcome(const fs::path& folder, std::string case_id, Choices case_choices);

  [[nodiscard]] bool done() const { return record.contains("model"); }
  [[nodiscard]] bool failed() const { return record.contains("failure"); }
  /// The number at a JSON pointer, or NaN.
  [[nodiscard]] double number(const std::string& pointer) const;
  [[nodiscard]] bool has_interval() const { return number("/train/interval") > 0; }
  [[nodiscard]] Method method() const { return method_named(choice_of(choices, "method")); }
  [[nodiscard]] Index sensors() const { return std::ssize(record.at("model").at("sensors")); }
  /// The first so many of them were given.
  [[nodiscard]] Index kept() const { return record.at("model").value("kept", Index{0}); }
};

struct Results {
  /// Refuses a folder that holds no study.
  explicit Results(fs::path study_folder);

  [[nodiscard]] Index count_done() const;
  [[nodiscard]] Index count_failed() const;
  [[nodiscard]] Index count_pending() const {
    return std::ssize(outcomes) - count_done() - count_failed();
  }
  /// "test", or "train" where there is no test data.
  [[nodiscard]] std::string judged_split() const {
    return study.at("test").is_null() ? "train" : "test";
  }
  [[nodiscard]] std::vector<std::string> splits() const;
  /// The name and units of each variable. A study of release 1.0 has none.
  [[nodiscard]] Json quantities() const { return study.value("quantities", Json::array()); }
  /// The mean relative Frobenius error on the judged split.
  [[nodiscard]] double score(const Outcome& outcome) const;
  /// The finished cases, best first.
  [[nodiscard]] std::vector<const Outcome*> ranking() const;
  /// The best case of each method, best first.
  [[nodiscard]] std::vector<const Outcome*> champions() const;
  /// Which case won, and by how much.
  [[nodiscard]] std::string verdict() const;

  fs::path folder;
  Json study;
  std::vector<Outcome> outcomes;
  Choices constant;  ///< the options that have one value wherever they are used, but for the method
};

/// Writes results.csv, samples.csv and failures.csv, and forecasts.csv if any case has those.
void write_tables(const Results& results);

}  // namespace tqdeim::study
