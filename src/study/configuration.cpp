#include "study/configuration.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/selection.hpp"
#include "io/text/nesting.hpp"
#include "io/text/text_file.hpp"

namespace tqdeim::study {
namespace {

using Kind = Option::Kind;
using Words = std::vector<std::string>;

constexpr Index most_cases = 100'000;

/// The keys that say which files are read, and how.
Words file_keys() {
  Words keys{"train", "test", "input"};
  for (const Option& row : options_of<Inputs>()) keys.push_back(row.name);
  keys.insert(keys.end(),
              {"train_samples", "test_samples", "test_fraction", "test_known", "test_estimate"});
  return keys;
}

Words data_keys() {
  Words keys = file_keys();
  keys.insert(keys.end(), {"problem", "seed"});
  return keys;
}

Words output_keys() {
  return {"models", "export", "interval", "reject", "pictured_sample", "pictured_time"};
}

std::vector<std::pair<std::string, Kind>> sweep_kinds() {
  std::vector<std::pair<std::string, Kind>> all;
  for (const Option& row : options_of<FitOptions>()) all.emplace_back(row.name, row.kind());
  all.emplace_back("added_noise", Kind::number);
  return all;
}

Words sweep_keys() {
  Words keys;
  for (const auto& [name, kind] : sweep_kinds()) keys.push_back(name);
  return keys;
}

/// "study.toml:12", or "--set".
std::string place_of(const toml::node& node) {
  const toml::source_region& source = node.source();
  return source.path ? fmt::format("{}:{}", *source.path, source.begin.line) : "--set";
}

/// A value with its key, for messages.
struct Entry {
  std::string key;
  const toml::node* node = nullptr;

  explicit operator bool() const { return node != nullptr; }
  [[noreturn]] void wrong(std::string_view expected) const {
    refuse(place_of(*node), fmt::format("'{}' has the wrong type or value", key),
           fmt::format("give {}", expected));
  }
  [[nodiscard]] std::string text() const {
    if (!node->is_string()) wrong("text in quotes");
    return node->value_or(std::string());
  }
  [[nodiscard]] double number() const {
    if (!node->is_number() || !std::isfinite(node->value_or(0.0))) wrong("a number");
    return node->value_or(0.0);
  }
  [[nodiscard]] double share() const {
    if (number() <= 0 || number() >= 1) wrong("a number between 0 and 1");
    return number();
  }
  [[nodiscard]] Index whole(Index least) const {
    const auto value = node->is_number() ? node->value<Index>() : std::nullopt;
    if (!value || *value < least) wrong(fmt::format("a whole number from {} on", least));
    return *value;
  }
  [[nodiscard]] bool flag() const {
    if (!node->is_boolean()) wrong("true or false");
    return node->value_or(false);
  }
  /// The items of a list, or else the value itself.
  [[nodiscard]] std::vector<Entry> items() const {
    if (!node->is_array()) return {*this};
    std::vector<Entry> all;
    for (const toml::node& item : *node->as_array()) all.push_back({key, &item});
    if (all.empty()) wrong("at least one value");
    return all;
  }
  [[nodiscard]] Entry operator[](const std::string& name) const {
    return {name, node == nullptr ? nullptr : node->as_table()->get(name)};
  }
  /// Refuses anything but a table with some of these keys.
  void allow(const Words& keys) const {
    if (node == nullptr) return;
    if (!node->is_table()) wrong(fmt::format("a table [{}]", key));
    for (const auto& [name, value] : *node->as_table()) {
      if (std::ranges::find(keys, name.str()) != keys.end()) continue;
      refuse(place_of(value), fmt::format("unknown key '{}'", name.str()),
             suggest(name.str(), keys));
    }
  }
};

/// The values of { from, to, step }, with both ends.
Words range_values(const Entry& range, Kind kind) {
  range.allow({"from", "to", "step"});
  if (!range["from"] || !range["to"]) range.wrong("a range as { from = 2, to = 9 }");
  const auto value = [&](const Entry& entry) {
    return kind == Kind::count ? to_double(entry.whole(1)) : entry.number();
  };
  const double from = value(range["from"]);
  if (from < 0 || value(range["to"]) < 0) range.wrong("a range of numbers from 0 on");
  const double step = range["step"] ? value(range["step"]) : 1;
  const double steps = (value(range["to"]) - from) / step + 1e-9;
  if (!(steps >= 0 && steps < most_cases))
    range.wrong(fmt::format("a range of 1 to {} values", most_cases));
  Words values;
  for (Index i = 0; to_double(i) <= steps; ++i)
    values.push_back(fmt::format("{:.12g}", std::max(0.0, from + to_double(i) * step)));
  return values;
}

/// A value as it would be typed after its flag.
std::string typed(const Entry& entry, Kind kind) {
  if (kind == Kind::count) return std::to_string(entry.whole(1));
  if (kind == Kind::flag || kind == Kind::toggle) return entry.flag() ? "true" : "false";
  if (entry.key == "noise" && entry.node->is_string()) return entry.text();
  if (entry.key == "min_distance" && entry.node->is_number())
    return fmt::format("{}", entry.number());
  if (kind == Kind::number) {
    if (entry.number() < 0) entry.wrong("a number from 0 on");
    return fmt::format("{}", entry.number());
  }
  if (kind == Kind::amount && entry.node->is_number()) return fmt::format("{}", entry.number());
  if (kind != Kind::text) return entry.text();
  Words items;
  for (const Entry& item : entry.items())
    items.push_back(!item.node->is_number() ? item.text()
                    : entry.key == "missing" || entry.key == "step"
                        ? fmt::format("{}", item.number())
                        : std::to_string(item.whole(0)));
  return join(items, ",");
}

Words swept_values(const Entry& entry, Kind kind) {
  Words values;
  for (const Entry& item : entry.items()) {
    if (item.node->is_table() &&
        (kind == Kind::count || kind == Kind::number || kind == Kind::amount)) {
      append(values, range_values(item, kind));
    } else if (item.node->is_string() && kind == Kind::count) {
      item.wrong("whole numbers, or a range as { from = 2, to = 9 }");
    } else {
      values.push_back(typed(item, kind));
    }
    try {
      parse_fit_options({{entry.key, values.back()}});
    } catch (const Error& error) {
      throw with_subject(error, place_of(*item.node) + ": " + error.subject());
    }
  }
  return values;
}

void read_sweep(const Entry& sweep, const fs::path& path, Configuration& study) {
  double cases = 1;
  for (const auto& [name, kind] : sweep_kinds()) {
    const Entry entry = sweep[name];
    if (!entry) continue;
    study.sweep.emplace_back(name, swept_values(entry, kind));
    cases *= to_double(std::ssize(study.sweep.back().second));
  }
  if (!sweep["modes"] && !sweep["sensors"] && !sweep["tolerance"] && !sweep["keep"] &&
      !sweep["target_error"]) {
    refuse(path.string(), "the size of the models is not given",
           "set modes, sensors, tolerance or target_error under [sweep]");
  }
  if (sweep["modes"] && sweep["tolerance"])
    refuse(place_of(*sweep["tolerance"].node), "modes and tolerance exclude each other",
           "leave one out");
  if (cases > most_cases)
    refuse(path.string(), fmt::format("it has {} cases", cases),
           fmt::format("sweep over at most {}", most_cases));
}

Inputs inputs_of(const Entry& data, const std::string& key, const Entry& samples,
                 const fs::path& folder) {
  if (!data[key]) return {};
  Choices choices;
  for (const Option& row : options_of<Inputs>()) {
    // Test data in files of its own has series of its own too.
    const bool apart = key == "test" && (row.name == "known" || row.name == "estimate");
    const Entry entry =
        row.name == "samples" ? samples : data[apart ? "test_" + row.name : row.name];
    if (entry) choices.emplace_back(row.name, typed(entry, row.kind()));
  }
  auto inputs = parse_inputs(choices);
  for (std::string* file : {&inputs.coordinates, &inputs.known, &inputs.estimate}) {
    if (!file->empty()) *file = folder / *file;
  }
  if (inputs.resample) data["resample"].wrong("the step of all data as step = \"1h\" in its place");
  for (const Entry& item : data[key].items())
    append(inputs.names, io::expand_pattern(folder, item.text()));
  return inputs;
}

void read_problem(const Entry& root, Configuration& study) {
  const Entry name = root["data"]["problem"];
  problems::Problem problem = problems::problem_named(place_of(*name.node), name.text());
  const Words keys = problem.settings.names();
  root["settings"].allow(keys);
  problem.settings.set("seed", "seed", to_double(study.seed));
  for (const std::string& key : keys) {
    if (const Entry entry = root["settings"][key])
      problem.settings.set(place_of(*entry.node), key, entry.number());
  }
  study.problem = problem;
}

void read_data(const Entry& root, const fs::path& path, Configuration& study) {
  const Entry data = root["data"];
  const auto exclude = [&](const char* source, const Words& keys) {
    for (const std::string& key : keys) {
      if (!data[source] || !data[key]) continue;
      refuse(place_of(*data[key].node), fmt::format("'{}' does not go with '{}'", key, source),
             "leave one out");
    }
  };
  exclude("problem", file_keys());
  exclude("input", {"train", "test"});
  exclude("train", {"test_fraction"});
  exclude("train_samples", {"samples", "test_fraction"});
  exclude("test_samples", {"samples", "test_fraction"});
  for (const char* key : {"test_known", "test_estimate"}) {
    if (data[key] && !data["test"])
      refuse(place_of(*data[key].node), fmt::format("'{}' goes with 'test'", key), "leave it out");
  }
  if (data["seed"]) study.seed = data["seed"].whole(0);
  if (data["problem"]) {
    read_problem(root, study);
    return;
  }
  if (root["settings"])
    refuse(place_of(*root["settings"].node), "[settings] are those of a problem",
           "name one under [data], or leave them out");
  if (!data["train"] && !data["input"])
    refuse(path.string(), "it names no data", "set train, input or problem under [data]");
  const bool by_hand = data["train_samples"] || data["test_samples"];
  if (data["input"] && by_hand && !(data["train_samples"] && data["test_samples"])) {
    refuse(place_of(*data["input"].node), "its split is half given",
           "set both train_samples and test_samples, or neither");
  }
  if (data["input"] && !by_hand) {
    study.whole = inputs_of(data, "input", data["samples"], path.parent_path());
  } else {
    const auto side = [&](const std::string& key, bool picked) {
      const bool shared = data["input"] || (picked && !data[key]);
      return inputs_of(data, shared ? (data["input"] ? "input" : "train") : key,
                       picked ? data[key + "_samples"] : data["samples"], path.parent_path());
    };
    study.train = side("train", static_cast<bool>(data["train_samples"]));
    study.test = side("test", static_cast<bool>(data["test_samples"]));
  }
  if (data["test_fraction"]) study.test_fraction = data["test_fraction"].share();
}

/// What is no TOML value is text, and a list may leave out its brackets and quotes.
void assign(toml::table& table, const std::string& key, const std::string& text, bool as_list) {
  for (const std::string& literal : {text, "[" + text + "]"}) {
    try {
      table.insert_or_assign(key, toml::parse("value = " + literal).at("value"));
      return;
    } catch (const toml::parse_error&) {
      if (!as_list) break;
    }
  }
  toml::array words;
  for (const std::string& word :
       split(text.starts_with('[') && text.ends_with(']') ? text.substr(1, text.size() - 2) : text,
             ','))
    words.push_back(word);
  if (as_list) {
    table.insert_or_assign(key, words);
  } else {
    table.insert_or_assign(key, text);
  }
}

/// A key without its section is looked for in the sections, or else is a problem's setting.
void apply_override(toml::table& root, const std::string& assignment) {
  const auto [key, text] = split_assignment(assignment);
  io::check_nesting("--set", text);
  Words parts = split(key, '.');
  if (std::ssize(parts) > io::most_nesting) io::refuse_nesting("--set");
  const auto is_in = [&](const Words& keys) {
    return std::ranges::find(keys, parts[0]) != keys.end();
  };
  if (parts.size() == 1 && !is_in({"title", "note"})) {
    const bool generated = root["data"]["problem"] && !is_in({"problem", "seed"});
    parts.insert(parts.begin(), is_in(sweep_keys())    ? "sweep"
                                : is_in(output_keys()) ? "output"
                                : generated            ? "settings"
                                : is_in(data_keys())   ? "data"
                                                       : "sweep");
  }
  toml::table* table = &root;
  for (std::size_t i = 0; i + 1 < parts.size(); ++i) {
    table = table->emplace<toml::table>(parts[i]).first->second.as_table();
    if (table == nullptr)
      refuse("--set", fmt::format("'{}' is no section", parts[i]), "write section.key=value");
  }
  assign(*table, parts.back(), text, parts[0] == "sweep");
}

}  // namespace

std::string as_key(std::string_view option, std::string_view value) {
  const Option* row = option_named(option);
  if (row == nullptr) return as_flag(option, value);
  if (value.empty()) return row->name;
  const char* quote = row->kind() == Kind::count || row->kind() == Kind::number ? "" : "\"";
  return fmt::format("{0} = {1}{2}{1}", option, quote, value);
}

Configuration read_configuration(const fs::path& path, std::span<const std::string> overrides) {
  const std::string text = io::read_text(path);
  io::check_nesting(path.string(), text);
  toml::table table;
  try {
    table = toml::parse(text, path.string());
  } catch (const toml::parse_error& error) {
    const bool escape = error.description().find("escape") != std::string_view::npos;
    refuse(fmt::format("{}:{}", path.string(), error.source().begin.line), error.description(),
           escape ? "write paths with / and not \\"
                  : "write TOML in UTF-8, with text in straight quotes");
  }
  for (const std::string& assignment : overrides) apply_override(table, assignment);
  // A key may be spelt as its flag is.
  if (toml::table* sweep = table["sweep"].as_table();
      sweep != nullptr && sweep->contains("target-error") && !sweep->contains("target_error")) {
    sweep->get("target-error")->visit([&](auto& value) {
      sweep->insert("target_error", std::move(value));
    });
    sweep->erase("target-error");
  }
  const Entry root{"", &table};
  root.allow({"title", "note", "data", "settings", "sweep", "output"});
  root["data"].allow(data_keys());
  root["sweep"].allow(sweep_keys());
  const Entry output = root["output"];
  output.allow(output_keys());

  Configuration study;
  study.folder = path.parent_path();
  study.title = root["title"] ? root["title"].text() : path.stem().string();
  if (root["note"]) study.note = root["note"].text();
  read_sweep(root["sweep"], path, study);
  read_data(root, path, study);
  // Under [sweep] it serves the reading too, unless the cases differ in it.
  const auto gaps =
      std::ranges::find(study.sweep, "gaps", [](const auto& each) { return each.first; });
  if (gaps != study.sweep.end() && gaps->second == Words{name_of(Gaps::fill)})
    study.train.gaps = study.test.gaps = study.whole.gaps = Gaps::fill;
  study.keep_models = output["models"] && output["models"].flag();
  if (output["export"]) study.export_as = output["export"].text();
  if (output["export"] && study.export_as != "folder" && study.export_as != "fmu")
    refuse("output.export", fmt::format("'{}' is no kind of export", study.export_as),
           R"(write "folder" or "fmu")");
  if (output["interval"]) study.interval = output["interval"].share();
  study.reject = output["reject"] && output["reject"].flag();
  if (output["pictured_sample"]) study.pictured_sample = output["pictured_sample"].whole(0);
  if (output["pictured_time"]) study.pictured_time = output["pictured_time"].whole(0);
  return study;
}

}  // namespace tqdeim::study
