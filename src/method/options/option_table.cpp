#include "method/options/option_table.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "method/options/method_table.hpp"

namespace tqdeim {
namespace {

/// In the order of the enumerators.
std::vector<std::string> sampler_names() { return {"qr", "greedy", "greedy-centred", "variance"}; }

std::vector<std::string> join_names() { return {"sample", "time"}; }
std::vector<std::string> gaps_names() { return {"refuse", "fill"}; }

std::vector<std::string> method_names(std::string_view mark_of_default = "") {
  std::vector<std::string> names;
  for (const MethodRow& row : method_table())
    names.push_back(row.name +
                    std::string(row.method == FitOptions().method ? mark_of_default : ""));
  return names;
}

std::size_t position_among(const std::vector<std::string>& names, std::string_view name,
                           const Message& subject) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    refuse(subject, fmt::format("unknown name '{}'", name), suggest(name, names));
  return found - names.begin();
}

template <class T>
constexpr Option::Kind kind_of = [] {
  using enum Option::Kind;
  if (std::same_as<T, Index> || std::same_as<T, std::optional<Index>>) return count;
  if (std::same_as<T, double> || std::same_as<T, std::optional<double>>) return number;
  if (std::same_as<T, std::optional<ErrorTarget>>) return amount;
  if (std::same_as<T, bool>) return flag;
  if (std::same_as<T, std::optional<bool>>) return toggle;
  if (std::same_as<T, std::string>) return text;
  return std::ranges::range<T> ? list : word;
}();

[[noreturn]] void refuse_range(const Option& row, double value) {
  refuse(option(row.name), fmt::format("{} is out of range", value), row.limits.advice);
}

void parse(const Option&, const std::string& text, std::string& value) { value = text; }
void parse(const Option&, const std::string& text, bool& value) { value = text == "true"; }
void parse(const Option&, const std::string& text, Method& value) { value = method_named(text); }
void parse(const Option&, const std::string& text, Sampler& value) { value = sampler_named(text); }

void parse(const Option& row, const std::string& text, Join& value) {
  value = static_cast<Join>(position_among(join_names(), text, option(row.name)));
}
void parse(const Option& row, const std::string& text, Gaps& value) {
  value = static_cast<Gaps>(position_among(gaps_names(), text, option(row.name)));
}

void parse(const Option& row, const std::string& text, Index& value) {
  value = parse_whole(text).value_or(0);
  if (value < 1)
    refuse(option(row.name), fmt::format("'{}' is no count", text),
           "give a whole number from 1 on");
}

void parse(const Option& row, const std::string& text, double& value) {
  value = parse_number(text).value_or(NAN);
  if (!std::isfinite(value))
    refuse(option(row.name), fmt::format("'{}' is no number", text), "write it as 0.01 or 1e-2");
  if (value == 0 && row.limits.zero_is_unset) refuse_range(row, 0);
}

void parse(const Option& row, const std::string& text, ErrorTarget& value) {
  value.relative = text.ends_with('%');
  value.error =
      parse_number(trim(std::string_view(text).substr(0, text.size() - (value.relative ? 1 : 0))))
          .value_or(NAN) /
      (value.relative ? 100 : 1);
  if (!(value.error > 0 && std::isfinite(value.error)))
    refuse(option(row.name), fmt::format("'{}' is no positive number", text), row.limits.advice);
}

template <class T>
void parse(const Option& row, const std::string& text, std::optional<T>& value) {
  parse(row, text, value.emplace());
}

template <class Owner>
Owner parse_choices(const Choices& choices) {
  Owner owner;
  for_each_option(owner, [&]<class T>(const Option& row, T& value) {
    if constexpr (kind_of<T> != Option::Kind::list) {
      for (const auto& [name, text] : choices) {
        const bool levels = name == "noise" && text.find('=') != std::string::npos;
        if ((levels ? "noise_levels" : name) == row.name) parse(row, text, value);
      }
    }
  });
  return owner;
}

template <class Owner>
std::vector<OptionHelp> help_of() {
  constexpr std::array kinds{"word", "text", "count", "number", "amount", "flag", "toggle", "list"};
  std::vector<OptionHelp> all;
  for (const Option& row : options_of<Owner>()) {
    const std::string methods = join(methods_listing(row));
    all.push_back({row.name, kinds.at(static_cast<std::size_t>(row.kind())), row.placeholder,
                   methods.empty() ? row.help : methods + ": " + row.help});
  }
  return all;
}

}  // namespace

const std::vector<Option>& option_table() {
  // clang-format off
  static const std::vector<Option> table{
      {"axes", &Inputs::axes, "A,B,...", "The role of each stored axis: space, sample or time"},
      {"period", &Inputs::period, "N", "Cut a long time axis into samples of N steps"},
      {"samples", &Inputs::samples, "LIST", "Which samples to use, as 0:20,23"},
      {"join", &Inputs::join, "AXIS", "sample (default), or time for inputs that are pieces of one record"},
      {"gaps", &Inputs::gaps, "fill", "Take steps that the times skip as gaps; fit then fills all gaps"},
      {"timezone", &Inputs::timezone, "NAME", "The zone of a table's times that name none, as Europe/Berlin"},
      {"columns", &Inputs::columns, "A,B*", "Only these columns of a table are places"},
      {"missing", &Inputs::missing, "CODES", "Further numbers or words that stand for a gap, as -9999,ERR"},
      {"coordinates", &Inputs::coordinates, "FILE", "A table of the stations' names and coordinates"},
      {"step", &Inputs::step, "STEP", "Interpolate onto even time steps, as 0.5 or 1h"},
      {"resample", &Inputs::resample, "", "Interpolate onto the model's time steps"},
      {"strict", &Inputs::strict, "", "End with an error and no output at any warning"},
      {"known", &Inputs::known, "FILE", "Series that are always at hand, such as the weather or a valve"},
      {"estimate", &Inputs::estimate, "FILE", "Series, or numbers for each sample, to estimate beside the field"},

      {"method", &FitOptions::method, "M", either(method_names(" (default)"))},
      {"modes", &FitOptions::modes, "N", "Size of the basis"},
      {"tolerance", &FitOptions::tolerance, "T",
       "Instead of --modes: discard at most this share of the norm",
       {.advice = "give a number between 0 and 1", .below = 1, .zero_is_unset = true}},
      {"sensors", &FitOptions::sensors, "S", "Number of sensors; by default as many as modes"},
      {"keep", &FitOptions::keep, "FILE", "Places that must be sensors"},
      {"forbid", &FitOptions::forbid, "FILE", "Places that must not be sensors"},
      {"cost", &FitOptions::cost, "FILE", "A cost for each place"},
      {"nonnegative", &FitOptions::nonnegative, "", "Reconstruct no negative value"},
      {"noise", &FitOptions::noise, "SIGMA", "standard deviation of one reading, or one for each variable as p=2,U=0.01",
       {.advice = "give a standard deviation of 0 or more"}},
      {"centre", &FitOptions::centre, "", "subtract the mean over samples, or not"},
      {"pooling", &FitOptions::pooling, "A", "share of covariance borrowed across frequencies",
       {.advice = "give a number from 0 to below 1", .below = 1}},
      {"shrinkage", &FitOptions::shrinkage, "R", "share of variation that is a place's own",
       {.advice = "give a number from 0 to about 1", .below = 1e3}},
      {"sampler", &FitOptions::sampler, "NAME", either(sampler_names())},
      {"observe", &FitOptions::observe, "U,V", "Of several variables, those that sensors read"},
      {"weights", &FitOptions::weights, "FILE", "A weight for each place, 'volume' for that of its cell, or 'area' for the cosine of its latitude"},
      {"gaps", &FitOptions::gaps, "fill", "Fill missing values of the training data"},
      {"window", &FitOptions::window, "STEPS", "steps whose readings give one instant; by default from validation"},
      {"target_error", &FitOptions::target_error, "E",
       "Instead of --sensors: the fewest with this validated RMS error, or with E% this relative one",
       {.advice = "give an RMS in the data's unit, as 0.5, or a relative error, as 5%"}},
      {"validate", &FitOptions::validate, "", "Cross-validate the fit, for intervals and alarms; best and a target always do"},
      {"sites", &FitOptions::sites, "FILE", "Named coordinates, between places too, among which sensors are chosen"},
      {"allow", &FitOptions::allow, "FILE", "The only places that can be sensors; or patch:NAME"},
      {"min_distance", &FitOptions::min_distance, "D", "Between any two sensors, as 0.3 or 2km"},
      {"quota", &FitOptions::quota, "FILE=N", "At most N sensors among these places; may be repeated"},
      {"budget", &FitOptions::budget, "B", "Instead of --sensors: as many as this sum of --cost buys",
       {.zero_is_unset = true}},
      {"ahead", &FitOptions::ahead, "STEPS", "also forecast the field so many steps later, as 1,6"},
      {"live", &FitOptions::live, "", "Only a model that can answer live readings and be exported"},
      {"noise_levels", &FitOptions::noise_levels, "", ""}};
  // clang-format on
  return table;
}

const Option* option_named(std::string_view name) {
  const auto row = std::ranges::find(option_table(), name, &Option::name);
  return row == option_table().end() ? nullptr : &*row;
}

Option::Kind Option::kind() const {
  return std::visit([]<class T, class Owner>(T Owner::*) { return kind_of<T>; }, field);
}

std::string name_of(Method method) { return row_of(method).name; }

std::string name_of(Sampler sampler) {
  return sampler_names().at(static_cast<std::size_t>(sampler));
}

std::string name_of(Join join) { return join_names().at(static_cast<std::size_t>(join)); }
std::string name_of(Gaps gaps) { return gaps_names().at(static_cast<std::size_t>(gaps)); }

std::string name_of(ErrorTarget target) {
  return target.relative ? fmt::format("{:.12g}%", 100 * target.error)
                         : fmt::format("{}", target.error);
}

Method method_named(std::string_view name) {
  return method_table()[position_among(method_names(), name, option("method"))].method;
}

Sampler sampler_named(std::string_view name) {
  return static_cast<Sampler>(position_among(sampler_names(), name, option("sampler")));
}

std::string choice_of(const Choices& choices, std::string_view name) {
  const auto found = std::ranges::find(choices, name, &Choices::value_type::first);
  return found == choices.end() ? "" : found->second;
}

template <class Owner>
void check_limits(const Owner& owner) {
  for_each_option(owner, []<class T>(const Option& row, const T& value) {
    if constexpr (kind_of<T> == Option::Kind::count || kind_of<T> == Option::Kind::number) {
      for (const double number : numbers_of(value)) {
        if (!(number >= 0 && number < row.limits.below)) refuse_range(row, number);
      }
    } else if constexpr (kind_of<T> == Option::Kind::amount) {
      if (value && !(value->error > 0 && std::isfinite(value->error)))
        refuse_range(row, value->error);
    }
  });
}

template <class Owner>
void require_same_options(const Communicator& comm, const Owner& owner) {
  for_each_option(owner, [&]<class T>(const Option& row, const T& value) {
    // A value for each place is too large to copy.
    if constexpr (std::is_same_v<T, std::vector<double>>) {
      comm.require_same(option(row.name), value);
    } else {
      comm.require_same(option(row.name), numbers_of(value));
    }
  });
}

std::vector<OptionHelp> reading_options() { return help_of<Inputs>(); }
std::vector<OptionHelp> fitting_options() { return help_of<FitOptions>(); }
Inputs parse_inputs(const Choices& choices) { return parse_choices<Inputs>(choices); }
FitOptions parse_fit_options(const Choices& choices) { return parse_choices<FitOptions>(choices); }

template void check_limits(const Inputs&);
template void check_limits(const FitOptions&);
template void require_same_options(const Communicator&, const Inputs&);
template void require_same_options(const Communicator&, const FitOptions&);

}  // namespace tqdeim
