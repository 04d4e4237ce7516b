#include "study/study.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/clock.hpp"
#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/file_source.hpp"
#include "io/lists/list_options.hpp"
#include "io/storage/copies.hpp"
#include "tqdeim/io/descriptions.hpp"

namespace tqdeim::study {
namespace {

/// The last version that changed what a case or a generated file means. Studies resume from the
/// results of any version since.
constexpr const char* results_edition = "1.0.0";

std::string digest(std::string_view text) {
  std::uint64_t state = text.size();
  for (const char letter : text) state = scramble(state + static_cast<unsigned char>(letter));
  return fmt::format("{:016x}", state);
}

/// Changes whenever a file is written. Some of its content is included, for file systems whose
/// clock ticks in seconds.
std::string fingerprint(const fs::path& path) {
  io::InputFile file(path);
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) io::check_read(path, io::last_error());
  return digest(fmt::format("{} {}.{} {}.{}{}", file.size(), status.st_mtim.tv_sec,
                            status.st_mtim.tv_nsec, status.st_ctim.tv_sec, status.st_ctim.tv_nsec,
                            io::excerpts_of(file)));
}

std::string fingerprint(const Inputs& inputs, const io::FileSource& source) {
  std::vector<std::string> values;
  // Options that format 1 did not have count only where they are set, so that its cases stay done.
  Json options = io::json_of(inputs);
  if (inputs.join == Join::sample) options.erase("join");
  if (inputs.gaps == Gaps::refuse) options.erase("gaps");
  for (const char* key : {"coordinates", "resample", "strict", "known", "estimate"})
    options.erase(key);
  for (const char* key : {"timezone", "columns", "missing", "step"}) {
    options[key] = fmt::format("{}={}", key, options[key].get<std::string>());
    if (options[key].get<std::string>().ends_with('=')) options.erase(key);
  }
  for (const Json& value : options)
    values.push_back(value.is_string() ? value.get<std::string>() : value.dump());
  std::string text = join(values, "|");
  for (const std::string& name : inputs.names) text += "|" + io::InputName::of(name).variable;
  for (Index i = 0; i < count_series(source.labels()); ++i)
    text += fmt::format("|{}{}", i < std::ssize(source.labels().known) ? "+" : "?",
                        series_at(source.labels(), i).what.name);
  for (const fs::path& file : source.files()) {
    // A variable that is not used may lie in a file that is gone.
    if (io::is_there(file)) text += "|" + fingerprint(file);
  }
  return text;
}

bool share_samples(const io::FileSource& a, const io::FileSource& b) {
  const auto origins = a.sample_origins();
  return std::ranges::any_of(b.sample_origins(),
                             [&](const auto& each) { return origins.contains(each); });
}

bool is_file_option(const std::string& name) {
  const Option* row = option_named(name);
  return row != nullptr && row->kind() == Option::Kind::list;
}

/// All the lists, for a digest of their content.
std::string lists_text(const FitOptions& options) {
  std::string text;
  for_each_option(options, [&]<class T>(const Option& row, const T& list) {
    // Lists that format 1 did not have count only where they are set.
    if ((row.name == "weights" || row.name == "allow") && numbers_of(list).empty()) return;
    if constexpr (std::is_same_v<T, std::vector<Quota>> ||
                  std::is_same_v<T, std::vector<Coordinate>>)
      text += fmt::format("{}", fmt::join(numbers_of(list), ","));
    if constexpr (std::is_same_v<T, std::vector<Index>>) text += "|" + join(list);
    if constexpr (std::is_same_v<T, std::vector<double>>)
      text += fmt::format("|{}", fmt::join(list, ","));
  });
  return text;
}

const MethodRow& method_of(const Choices& choices) {
  return row_of(parse_fit_options(choices).method);
}

std::optional<BasisKind> shared_kind(const Choices& choices) {
  if (is_validated(parse_fit_options(choices))) return std::nullopt;
  return method_of(choices).recipe->basis;
}

/// What else decides the tensor that a case is fitted to: its sites, the scale of estimates, and
/// what becomes of unequal runs.
std::string extra_key(const Choices& choices, const Labels& labels) {
  const auto& recipe = method_of(choices).recipe;
  const bool differs = !labels.estimates.empty() || !labels.lengths.empty();
  return choice_of(choices, "sites") + (differs && recipe && recipe->interpolates() ? "|" : "");
}

/// Leaves out what the method does not use, so that one sweep can compare all methods.
Choices used_choices(Choices choices) {
  const MethodRow& method = method_of(choices);
  std::erase_if(choices, [&](const auto& choice) {
    const Option* row = option_named(choice.first);
    return choice.second.empty() || (row != nullptr && !method.takes(*row));
  });
  if (choice_of(choices, "method").empty())
    choices.emplace(choices.begin(), "method", name_of(FitOptions().method));
  return choices;
}

Json json_of(const Inputs& inputs, Shape shape, const std::vector<Index>& numbers) {
  Json json{{"inputs", inputs.names}};
  json.update(io::json_of(inputs));
  // In this record, "samples" is their number.
  json["picked"] = inputs.samples;
  json.update(Json{{"space", shape.space},
                   {"samples", shape.samples},
                   {"times", shape.times},
                   {"numbers", numbers}});
  return json;
}

}  // namespace

Study::Study(Configuration given, fs::path out)
    : configuration(std::move(given)),
      folder(std::move(out)),
      train(configuration.train),
      test(configuration.test) {
  const std::string data =
      configuration.problem ? look_up_problem(*configuration.problem) : look_up_files();
  const Shape pictured = test.names.empty() ? train_shape : test_shape;
  if (configuration.pictured_sample >= pictured.samples ||
      configuration.pictured_time >= pictured.times) {
    refuse("[output]",
           fmt::format("the pictures come from {} of {}", counted(pictured.samples, "sample"),
                       counted(pictured.times, "time step")),
           "lower pictured_sample or pictured_time");
  }
  // What is as it was before these keys leaves the names of the cases as they were.
  const bool usual = configuration.interval == Configuration().interval && !configuration.reject;
  list_cases(fmt::format(
      "{}|{}|{}|{}|{}{}{}", results_edition, data, configuration.seed,
      configuration.pictured_sample.value_or(-1), configuration.pictured_time.value_or(-1),
      usual ? "" : fmt::format("|{}|{}", configuration.interval, configuration.reject),
      configuration.export_as));
}

std::string Study::look_up_problem(const problems::Problem& problem) {
  std::string text = results_edition + problem.name;
  for (const problems::Setting& setting : problem.settings.all())
    text += fmt::format("|{}", setting.value);
  const problems::SampleSet& data = generated.emplace(problem);
  const std::string file =
      folder / "data" / fmt::format("{}-{}.h5", problem.name, digest(text).substr(0, 8));
  train.names = {file + ":train"};
  test.names = {file + ":test"};
  train_shape = data.train_shape();
  test_shape = data.test_shape();
  labels = {data.design.grid};
  return text;
}

void Study::split_whole() {
  const io::FileSource source(configuration.whole);
  const std::vector<Index> picked = source.sample_numbers();
  const Index count = std::ssize(picked);
  if (count < 2)
    refuse(source.name(), "one sample cannot be split into train and test",
           "check " + option("axes") + " and " + option("period"));
  const Index training =
      count -
      std::clamp<Index>(std::lround(configuration.test_fraction * to_double(count)), 1, count - 1);
  std::vector<Index> order = problems::split_order(count, training, configuration.seed);
  for (Index& sample : order) sample = picked[sample];
  train = test = configuration.whole;
  train.samples = io::samples_text(std::span(order).first(training));
  test.samples = io::samples_text(std::span(order).subspan(training));
}

void Study::refuse_if_output(const fs::path& input) const {
  for (const char* name : {"study.json", "results.csv", "samples.csv", "failures.csv",
                           "forecasts.csv", "report.html"}) {
    if (!folder.empty() && same_file(input, folder / name))
      refuse(input.string(), "it is an input, and the study would replace it",
             "rename it, or choose another --out");
  }
}

FitOptions Study::read_options(const Choices& choices, std::vector<Message>& doubts) const {
  return io::read_lists(choices, configuration.folder, labels, doubts);
}

TrainingForm Study::form_of(const FitOptions& options) const {
  return form_for(options, train.names[0], train_shape, labels);
}

std::string Study::look_up_files() {
  if (!configuration.whole.names.empty()) split_whole();
  const io::FileSource source(train);
  train_shape = source.shape();
  labels = source.labels();
  warnings = source.warnings();
  train_numbers_ = source.sample_numbers();
  for (const fs::path& file : source.files()) refuse_if_output(file);
  if (test.names.empty()) return fingerprint(train, source);
  const Inputs given = test;
  // As in evaluate, steps that the test data skips are gaps.
  if (has_steps(labels.clock) && test.period > 0) test.gaps = Gaps::fill;
  io::FileSource other(test);
  other.order_like(labels, "the training data");
  test_shape = other.shape();
  test_numbers_ = other.sample_numbers();
  for (const fs::path& file : other.files()) refuse_if_output(file);
  for (const Message& warning : other.warnings()) {
    if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
  }
  // A window or a network takes any length, and best gives one for a single record.
  const bool any_length =
      !labels.lengths.empty() || std::ranges::any_of(configuration.sweep, [&](const auto& swept) {
        return swept.first == "method" &&
               std::ranges::all_of(swept.second, [&](const std::string& name) {
                 return name == name_of(Method::window) || name == name_of(Method::network) ||
                        (name == name_of(Method::best) && train_shape.samples == 1);
               });
      });
  if (count_variables(other.labels()) != count_variables(labels) ||
      test_shape != Shape{train_shape.space, test_shape.samples,
                          any_length ? test_shape.times : train_shape.times, train_shape.complex}) {
    refuse(other.name(),
           fmt::format("it is {}, and the training data {}", other.description(),
                       source.description()),
           "both need the same places, variables, time steps and kind of number");
  }
  if (names_of(other.labels().known) != names_of(labels.known))
    refuse(other.name(), "its known inputs are not those of the training data",
           "name the same with known and test_known");
  append(warnings, compare_labels(other.labels(), labels, other.name(), source.name()));
  if (share_samples(source, other)) {
    warnings.emplace_back(
        "some test samples are also training samples, which flatters the test error");
  }
  return fingerprint(train, source) + fingerprint(given, other);
}

void Study::list_cases(const std::string& data) {
  Extent counts;
  std::map<std::string, std::string> contents;
  for (const auto& [name, values] : configuration.sweep) counts.push_back(std::ssize(values));
  // With sites, the other lists name those.
  const auto content_of = [&](const std::string& name, const std::string& value,
                              const std::string& sites) {
    std::string& content = contents[name + "|" + value + "|" + sites];
    if (!content.empty()) return content;
    for (const std::string& file : io::files_of_list(name, value, configuration.folder))
      refuse_if_output(file);
    return content = digest(value +
                            lists_text(read_options({{name, value}, {"sites", sites}}, warnings)));
  };
  std::set<std::string> seen;
  for (Index number = 0; number < product(counts); ++number) {
    const Extent picks = io::unravel(number, counts);
    Choices choices;
    for (std::size_t i = 0; i < picks.size(); ++i) {
      choices.emplace_back(configuration.sweep[i].first, configuration.sweep[i].second[picks[i]]);
    }
    choices = used_choices(choices);
    std::string text = data;
    for (const auto& [name, value] : choices)
      text += fmt::format(
          "|{}={}", name,
          is_file_option(name) ? content_of(name, value, choice_of(choices, "sites")) : value);
    const std::string id = choice_of(choices, "method") + "-" + digest(text).substr(0, 12);
    if (seen.insert(id).second)
      cases.push_back({id,
                       choices,
                       {shared_kind(choices), choice_of(choices, "weights"),
                        choice_of(choices, "gaps"), extra_key(choices, labels)}});
  }
  std::ranges::stable_sort(cases, {}, &Case::basis);
}

Json Study::record(int ranks) const {
  Json json{{"format", "tqdeim study"},
            {"format_version", io::format_version},
            {"title", configuration.title},
            {"note", configuration.note},
            {"ranks", ranks},
            {"versions", {{"tqdeim", TQDEIM_VERSION}}},
            {"train", json_of(train, train_shape, train_numbers_)},
            {"test", test.names.empty() ? Json() : json_of(test, test_shape, test_numbers_)},
            {"lists_folder", configuration.folder.string()},
            {"seed", configuration.seed},
            {"models", configuration.keep_models},
            {"interval", configuration.interval},
            {"reject", configuration.reject},
            {"quantities", io::json_of_quantities_and_times(labels).at("quantities")}};
  if (!configuration.export_as.empty()) json["export"] = configuration.export_as;
  for (const auto& [name, version] : library_versions()) json["versions"][name] = version;
  if (generated) {
    json["problem"] = generated->problem.name;
    for (const problems::Setting& setting : generated->problem.settings.all())
      json["settings"][setting.name] = setting.value;
  }
  for (const auto& [name, values] : configuration.sweep) json["sweep"][name] = values;
  for (const Case& each : cases) {
    Json options;
    for (const auto& [name, value] : each.choices) options[name] = value;
    json["cases"].push_back({{"id", each.id}, {"options", options}});
  }
  return json;
}

std::string describe(const Choices& choices) {
  std::vector<std::string> parts;
  for (const auto& [name, value] : choices) {
    parts.push_back(name == "method" ? value : fmt::format("{} {}", name, value));
  }
  return join(parts);
}

}  // namespace tqdeim::study
