#include "method/options/complete_options.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "method/sensing/rules.hpp"

namespace tqdeim {
namespace {

void check_places(const Message& name, const std::vector<Index>& places, Index space) {
  for (const Index place : places) {
    if (!Range{0, space}.contains(place)) {
      refuse(name, fmt::format("there is no place {}", place),
             fmt::format("use indices from 0 to {}", space - 1));
    }
  }
}

/// `noun` is "cost" or "weight".
void check_amounts(const Message& name, const std::string& noun, const std::vector<double>& values,
                   Index places, bool (*allowed)(double), const char* remedy) {
  if (!values.empty() && std::ssize(values) != places) {
    refuse(name,
           fmt::format("it gives {} for {}", counted(std::ssize(values), noun),
                       counted(places, "place")),
           fmt::format("give one {} for each place", noun));
  }
  const auto bad = std::ranges::find_if_not(values, allowed);
  if (bad != values.end())
    refuse(
        name,
        fmt::format("place {} {}s {}", bad - values.begin(), noun == "cost" ? noun : "weigh", *bad),
        remedy);
}

/// Sensors are numbered among so many `places`, which with sites are not those of the `field`.
void check_lists(const FitOptions& options, Index places, Index field) {
  check_places(option("allow"), options.allow, places);
  for (const Quota& quota : options.quota) {
    check_places(option("quota"), quota.places, places);
    if (quota.most < 0) refuse(option("quota"), "it is negative", "give a count from 0 on");
  }
  check_places(option("keep"), options.keep, places);
  check_places(option("forbid"), options.forbid, places);
  check_amounts(
      option("cost"), "cost", options.cost, places, [](double cost) { return cost >= 0; },
      "use costs of 0 or more, and inf to forbid a place");
  check_amounts(
      option("weights"), "weight", options.weights, field,
      [](double weight) { return weight >= 0 && std::isfinite(weight); },
      "use finite weights of 0 or more");
  if (!options.weights.empty() && std::ranges::max(options.weights) == 0)
    refuse(option("weights"), "all are zero", "give some place a weight");
}

std::vector<Index> without_repeats(const std::vector<Index>& places) {
  std::set<Index> seen;
  std::vector<Index> result;
  for (const Index place : places) {
    if (seen.insert(place).second) result.push_back(place);
  }
  return result;
}

/// Whether a value asks for anything. "No noise" and "no centring" suit every method.
template <class T>
bool asks_for_something(const T& value) {
  if constexpr (std::is_enum_v<T>) {
    return true;
  } else if constexpr (requires { value.has_value(); }) {
    return value && asks_for_something(*value);
  } else {
    return value != T{};
  }
}

/// Refuses options that contradict each other, whatever the data.
void check_combination(const FitOptions& options) {
  if (options.modes > 0 && options.tolerance > 0) {
    refuse(option("tolerance"),
           "it chooses the number of modes, which " + option("modes") + " gives too",
           "leave one out");
  }
  if (options.target_error && (options.sensors > 0 || options.tolerance > 0)) {
    refuse(option("target_error"),
           "it chooses the number of sensors, which " +
               option(options.sensors > 0 ? "sensors" : "tolerance") + " gives too",
           "leave one out");
  }
  if (options.method == Method::best && options.tolerance > 0) {
    refuse(option("tolerance"), "best compares estimators whose modes are of different kinds",
           "pass " + option("sensors") + " or " + option("target_error"));
  }
  if (options.budget > 0 && options.cost.empty())
    refuse(option("budget"), "no place has a cost",
           "give the costs with " + option("cost", "FILE"));
  if (options.modes == 0 && options.tolerance == 0 && options.sensors == 0 && options.budget == 0 &&
      options.keep.empty() && !options.target_error) {
    refuse(option("modes"), "the size of the model is not given",
           "pass " + option("modes") + ", " + option("sensors") + ", " + option("tolerance") +
               " or " + option("target_error"));
  }
  const MethodRow& method = row_of(options.method);
  for_each_option(options, [&](const Option& row, const auto& value) {
    if (method.takes(row) || !asks_for_something(value)) return;
    const std::vector<std::string> others = methods_listing(row);
    Message remedy = "pass " + option("method", others[0]);
    for (std::size_t i = 1; i < others.size(); ++i)
      remedy = remedy + (i + 1 < others.size() ? ", " : " or ") + others[i];
    refuse(option(row.name), method.name + " does not use it", remedy);
  });
}

/// Refuses a method that the samples, or those that a fold keeps, are too few for.
void check_samples(const FitOptions& options, Shape shape) {
  const MethodRow& method = row_of(options.method);
  if (!method.recipe || !has_slices(method.recipe->basis)) return;
  const Index least = method.recipe->least_samples + (is_validated(options) ? 1 : 0);
  if (shape.samples >= least) return;
  refuse(option("method"),
         fmt::format("{}{} needs at least {} samples, and the data has {}",
                     is_validated(options) ? "to be validated, " : "", method.name, least,
                     shape.samples),
         "cut a record into samples with " + option("period", "STEPS") + ", or pass " +
             option("method", "best"));
}

/// Refuses at once what the fit would find too far ahead only after the field's own estimator.
void check_leads(const FitOptions& options, Shape shape, const Labels& labels) {
  const std::vector<Index> leads = leads_of(options);
  const bool dated = labels.clock.calendar != Calendar::none && labels.lengths.empty();
  const bool one = dated || shape.samples == 1;
  const Index length = one ? shape.samples * shape.times : shape.times;
  // Validation cuts a single record into five samples, and holds out a fifth of dated ones.
  const bool folded = one && is_validated(options);
  const Index most = !folded              ? 3 * length / 4
                     : shape.samples == 1 ? 3 * (length / 5) / 4
                                          : ceil_div(shape.samples, 5) * shape.times - 1;
  if (leads.empty() || leads.back() <= most) return;
  refuse(option("ahead"),
         fmt::format("{} is too far to {} {} of {}", counted(leads.back(), "step"),
                     folded ? "validate on" : "learn from",
                     one                      ? "a record"
                     : labels.lengths.empty() ? "samples"
                                              : "the shortest run,",
                     counted(length, "step")),
         !dated && labels.reading.period > 0
             ? "samples without dates are not known to follow each other, so leave out " +
                   option("period") + " or forecast less far"
         : most == 0 ? Message("give more steps in a row")
                     : Message(fmt::format("forecast at most {} ahead", counted(most, "step"))));
}

void complete_modes(FitOptions& options, Shape shape, const Probe& probe) {
  const Recipe& recipe = recipe_of(options.method);
  const Index places = shape.space / probe.variables;
  const Index most = recipe.most_modes(shape);
  const bool by_sensors = options.modes == 0;
  if (options.tolerance == 0) {
    // A mode for each channel as far as the data has them, and at least one for each sensor.
    const Index channels =
        std::max(options.sensors, std::min(probe.channels(std::min(options.sensors, most)), most));
    if (by_sensors) options.modes = recipe.modes_for(channels, most);
  }
  if (options.modes > most) {
    refuse(option(by_sensors ? "sensors" : "modes"),
           fmt::format("{} is more than the {} modes that {} and {} allow", options.modes, most,
                       counted(places, "place"), counted(shape.samples, "sample")),
           has_slices(recipe.basis) && shape.samples == 1 && shape.times > 1
               ? "cut the record into samples, such as days or years, with " +
                     option("period", "STEPS") + ", or pass " + option("method", "best")
               : "pass " + option("modes") + fmt::format(" with at most {} modes; ", most) +
                     option("sensors") + " may then be higher");
  }
  if (options.sensors > 0 &&
      options.sensors < probe.sensors_for(recipe.least_sensors(options.modes))) {
    refuse(option("sensors"),
           fmt::format("{} cannot determine {} modes", options.sensors, options.modes),
           "use at least as many sensors as modes, or " + option("method", "best"));
  }
}

/// Gives `sensors` the most that the budget can buy. A method that interpolates gets a mode for
/// each sensor that it buys at the mean cost, and the rest of the money goes into further sensors.
void complete_from_budget(FitOptions& options, Shape shape, const Labels& labels,
                          const Probe& probe) {
  Rules rules(options, labels, probe, Mask(shape.space));
  rules.require_room(std::max<Index>(std::ssize(options.keep), 1));
  if (options.target_error) return;
  options.sensors = rules.most(options.sensors > 0 ? options.sensors : Rules::most_sensors);
  const auto& recipe = row_of(options.method).recipe;
  if (!recipe || !recipe->interpolates() || options.tolerance > 0) return;
  if (options.modes > 0) {
    rules.require_room(probe.sensors_for(options.modes));
    return;
  }
  double left = options.budget;
  for (const Index place : options.keep) left -= options.cost[place];
  double sum = 0;
  double count = 0;
  for (Index place = 0; place < rules.places(); ++place) {
    if (!rules.admits(place)) continue;
    sum += options.cost[place];
    ++count;
  }
  const double usual = to_double(std::ssize(options.keep)) +
                       std::fmin(left * count / sum, to_double(Rules::most_sensors));
  options.modes =
      std::min(probe.channels(std::clamp<Index>(static_cast<Index>(usual), 1, options.sensors)),
               recipe->most_modes(shape));
}

/// The positions of a variable, or of the components of a vector.
std::vector<Index> variables_called(const std::string& name, const Labels& labels,
                                    const Message& subject) {
  const std::vector<std::string> names = variable_names(labels);
  if (const auto found = std::ranges::find(names, name); found != names.end())
    return {found - names.begin()};
  std::vector<Index> components;
  for (Index i = 0; !name.empty() && i < std::ssize(labels.variables); ++i) {
    if (labels.variables[i].vector == name) components.push_back(i);
  }
  if (!components.empty()) return components;
  refuse(subject, fmt::format("the input has no variable '{}'", name),
         names.size() > 1 ? suggest(name, names)
                          : "name all variables with the input, as in FILE:u,v,p");
}

std::vector<double> noise_levels_of(const FitOptions& options, const Labels& labels,
                                    std::span<const Index> observed) {
  if (options.noise_levels.empty())
    return std::vector(options.noise > 0 ? count_variables(labels) : 0, options.noise);
  std::vector<double> levels(count_variables(labels));
  for (const std::string& item : split(options.noise_levels, ',')) {
    const std::size_t sign = item.rfind('=');
    const double level =
        sign == std::string::npos ? NAN : parse_number(trim(item.substr(sign + 1))).value_or(NAN);
    if (!(level > 0 && std::isfinite(level)))
      refuse(option("noise"), fmt::format("'{}' gives no variable a positive level", item),
             "write it as p=2,U=0.01");
    for (const Index each :
         variables_called(std::string(trim(item.substr(0, sign))), labels, option("noise")))
      levels[each] = level;
  }
  for (const Index each : observed) {
    if (levels[each] == 0)
      refuse(option("noise"),
             fmt::format("it has no level for {}, which the sensors read",
                         variable_names(labels)[each]),
             "add one, or leave that variable out with " + option("observe"));
  }
  return levels;
}

void complete_size(FitOptions& options, Shape shape, const Probe& probe) {
  const Index places = probe.known.begin - probe.first;
  if (options.sensors == 0 && options.tolerance == 0 && !options.target_error)
    options.sensors =
        options.modes == 0 ? std::ssize(options.keep) : probe.sensors_for(options.modes);
  // Where a selection chooses the method or the count, each of its fits has modes of its own.
  if (row_of(options.method).recipe && !options.target_error) complete_modes(options, shape, probe);
  if (options.sensors > places) {
    refuse(option("sensors"),
           fmt::format("{} is more than the {}", options.sensors,
                       counted(places, probe.first > 0 ? "site" : "place")),
           "use fewer");
  }
}

}  // namespace

Probe probe_for(const FitOptions& options, const Labels& labels, Index rows) {
  const Index variables = count_variables(labels);
  std::vector<Index> observed = indices_below(options.observe.empty() ? variables : 0);
  for (const std::string& name :
       options.observe.empty() ? std::vector<std::string>() : split(options.observe, ','))
    append(observed, variables_called(name, labels, option("observe")));
  observed = distinct(std::move(observed));
  const Index known = rows / variables - count_series(labels);
  return {variables,
          observed,
          labels.sites ? known - count_sites(labels) : 0,
          {known, known + std::ssize(labels.known)},
          noise_levels_of(options, labels, observed)};
}

std::vector<Index> leads_of(const FitOptions& options) {
  // Each takes a fit of its own, and as much room as the model.
  constexpr Index most = 64;
  std::vector<Index> leads;
  for (const std::string& item :
       options.ahead.empty() ? std::vector<std::string>() : split(options.ahead, ',')) {
    if (leads.emplace_back(parse_whole(trim(item)).value_or(0)) < 1)
      refuse(option("ahead"), fmt::format("'{}' is no count of steps", item),
             "give whole numbers from 1 on, as 1,6");
  }
  leads = distinct(std::move(leads));
  if (std::ssize(leads) > most)
    refuse(option("ahead"), fmt::format("it has {} leads, and each takes a fit", leads.size()),
           fmt::format("give at most {}", most));
  return leads;
}

TrainingForm form_for(const FitOptions& options, const std::string& name, Shape shape,
                      const Labels& labels) {
  const MethodRow& method = row_of(options.method);
  if (!labels.lengths.empty() && method.recipe && has_slices(method.recipe->basis)) {
    refuse(name,
           fmt::format("{}, and {} needs them all equally long", lengths_text(labels), method.name),
           "cut them with " + option("period", std::ranges::min(labels.lengths)) + ", or pass " +
               option("method", "best") +
               ", which takes them as they are; if the inputs are pieces of one record, pass " +
               option("join", "time"));
  }
  const bool instant = method.recipe && method.recipe->basis == BasisKind::unfolded;
  return training_form(name, shape, labels, options.sites,
                       instant ? UnequalRuns::joined : UnequalRuns::pieces);
}

FitOptions complete_options(FitOptions options, Shape shape, const Labels& labels) {
  check_limits(options);
  const Probe probe = probe_for(options, labels, shape.space);
  if (!probe.levels.empty()) options.noise = std::ranges::max(probe.levels);
  check_combination(options);
  check_lists(options, probe.known.begin - probe.first,
              shape.space / probe.variables - count_extra_places(labels));
  if (labels.reading.gaps == Gaps::fill) options.gaps = Gaps::fill;
  if (options.nonnegative && shape.complex)
    refuse(option("nonnegative"), "the data is complex", "leave the option out");
  options.keep = without_repeats(options.keep);
  check_samples(options, shape);
  check_leads(options, shape, labels);
  if (const MethodRow& row = row_of(options.method);
      options.live && row.recipe && has_slices(row.recipe->basis)) {
    refuse(option("live"), fmt::format("{} needs the readings of a whole sample", row.name),
           "pass " + option("method", "best") + ", or window, network, qdeim or deim");
  }
  if (options.budget > 0) complete_from_budget(options, shape, labels, probe);
  complete_size(options, shape, probe);
  return options;
}

}  // namespace tqdeim
