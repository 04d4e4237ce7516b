#include "instants/exported_model.hpp"

#include <array>
#include <cmath>

// What this lists, and in which order, is version 1 of the format. Shapes follow from the settings,
// so no file can make an array too short for the code that reads it.
namespace tqdeim {
namespace {

/// A new one for an archive that reads. Any other leaves it as it is.
template <class T>
T& content_of(Archive& archive, std::shared_ptr<const T>& pointer) {
  if (archive.reads()) pointer = std::make_shared<T>();
  return const_cast<T&>(*pointer);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
}

/// What goes into a map, and what comes out. The parts of a complex value count apart.
struct Ends {
  Index channels;
  Index parts;
  Index patterns;

  [[nodiscard]] Index amounts() const { return (patterns - parts) * parts; }
};

void exchange_map(Archive& archive, InterpolatingMap& map, Ends ends) {
  Archive::require(ends.patterns % 2 == 0);
  const Index coefficients = ends.patterns / 2 * ends.parts;
  archive.matrix(map.weights, ends.channels, coefficients);
  archive.matrix(map.response, ends.channels, coefficients);
  archive.matrix(map.sizes, 1, coefficients);
}

void exchange_map(Archive& archive, WindowMap& map, Ends ends) {
  WindowSettings& settings = map.settings;
  archive.count(settings.steps, 1);
  archive.count(settings.period);
  archive.count(settings.spacing);
  archive.number(settings.clock);
  archive.number(settings.width);
  archive.count(settings.centres);
  archive.flag(settings.carries);
  Archive::require(settings.period > 0 || (settings.spacing == 0 && settings.clock == 0));
  archive.matrix(map.reading_course, count_knots(settings), ends.channels);
  archive.matrix(map.amount_course, count_knots(settings), ends.amounts());
  archive.matrix(map.scales, 2, map.inputs());
  archive.matrix(map.centres, settings.centres, map.inputs());
  archive.matrix(map.weights, map.features(), ends.amounts());
  archive.matrix(map.precision, map.gap_bins(), map.gap_bins());
  archive.matrix(map.fallback, map.bin_inputs() + 1, ends.amounts());
  archive.matrix(map.caution, 1, 1);
}

void exchange_map(Archive& archive, NetworkMap& map, Ends ends) {
  NetworkSettings& settings = map.settings;
  archive.count(settings.steps, 1, mebibyte);
  archive.count(settings.period);
  archive.count(settings.clock, 0, settings.period);
  archive.flag(settings.carries);
  for (Index* each : {&settings.members, &settings.layers, &settings.width})
    archive.count(*each, 1, 4096);
  if (archive.reads()) map.inputs = {settings.steps, settings.period, settings.clock};
  const Index units = settings.members * settings.width;
  archive.matrix(map.inputs.scales, 2, ends.channels);
  archive.matrix(map.inputs.precision, map.inputs.means(), map.inputs.means());
  archive.matrix(map.first, settings.members * map.inputs.count(), settings.width);
  archive.matrix(map.hidden, (settings.layers - 1) * units, settings.width);
  archive.matrix(map.last, units, ends.amounts());
}

void exchange_term(Archive& archive, LiveTerm& term, const LiveModel& model) {
  const std::array<InstantMap, 3> kinds{InstantMap(std::in_place_index<0>),
                                        InstantMap(std::in_place_index<1>),
                                        InstantMap(std::in_place_index<2>)};
  auto kind = static_cast<Index>(term.map.index());
  archive.count(kind, 0, std::ssize(kinds) - 1);
  if (archive.reads()) term.map = kinds.at(kind);
  archive.number(term.share);
  archive.count(term.patterns.cols, model.rules.parts);
  const Ends ends{model.readings(), model.rules.parts, term.patterns.cols};
  std::visit([&](auto& map) { exchange_map(archive, content_of(archive, map), ends); }, term.map);
}

void exchange_witness(Archive& archive, Witness& witness, Index channels) {
  Witness::Settings& settings = witness.settings;
  if (archive.reads()) settings.channels = channels;
  archive.count(settings.each, 1, channels);
  Archive::require(channels % settings.each == 0);
  archive.count(settings.bins, 1, count_bins(Witness::memory));
  archive.count(settings.period);
  archive.flag(settings.afresh);
  archive.count(settings.span, 2, 4096);
  archive.count(settings.centres);
  archive.matrix(witness.facts, Witness::count_of_facts, channels);
  archive.matrix(witness.precision, witness.inputs(), witness.inputs());
  archive.matrix(witness.limits, 2, Witness::signs);
  if (settings.centres == 0) return;
  archive.matrix(witness.centres, witness.inputs(), settings.centres);
  archive.matrix(witness.weights, channels, witness.features());
}

void exchange_widths(Archive& archive, Widths& widths, const LiveModel& model) {
  if (archive.reads()) widths.knots = {model.witness->settings.period};
  archive.count(widths.groups, 1);
  archive.flag(widths.causal);
  archive.count(widths.needed);
  archive.matrix(widths.quantiles, model.rules.variables + 1, Widths::levels);
  archive.matrix(widths.slopes, 1, Widths::count_of_slopes);
  archive.matrix(widths.recovery, 1, Widths::ages);
}

void exchange_head(Archive& archive, ExportedModel& model) {
  archive.flag(model.rejects);
  archive.number(model.level);
  Archive::require(model.level >= 0 && model.level < 1);
  archive.number(model.seconds);
  archive.count(model.cycle);
  archive.length(model.reading_names, 1);
  archive.length(model.estimate_names);
  for (auto* names : {&model.reading_names, &model.estimate_names}) {
    for (std::string& name : *names) archive.text(name);
  }
  const Index channels = std::ssize(model.reading_names);
  const Index estimates = std::ssize(model.estimate_names);

  LiveModel& live = model.live;
  archive.count(live.identity, std::numeric_limits<Index>::min(), unlimited);
  archive.count(live.period);
  archive.count(live.overreach, 0, unlimited);
  archive.matrix(live.channels, channels, LiveModel::columns);
  archive.matrix(live.estimates, estimates, LiveModel::columns);

  RowRules& rules = live.rules;
  archive.count(rules.parts, 1, 2);
  archive.count(rules.variables, 1);
  archive.count(rules.field_rows, 0, unlimited / 4);
  archive.flag(rules.nonnegative);
  archive.flag(rules.exact);
  archive.length(rules.rows_read);
  for (Index& row : rules.rows_read) archive.count(row, -1, model.rows() - 1);

  archive.length(live.watched);
  for (Index& channel : live.watched) archive.count(channel, 0, channels - 1);
  Archive::require(std::ssize(rules.rows_read) <= channels &&
                   (live.watched.empty() || rules.rows_read.size() <= live.watched.size()));
  if (!live.watched.empty()) {
    exchange_witness(archive, content_of(archive, live.witness),
                     std::ssize(live.watched) * rules.parts);
  }
  archive.length(live.horizons, 1);
  for (auto& [lead, terms, widths] : live.horizons) {
    archive.count(lead);
    archive.length(terms, 1);
    for (LiveTerm& term : terms) exchange_term(archive, term, live);
    if (live.witness) exchange_widths(archive, content_of(archive, widths), live);
  }
}

}  // namespace

ExportedModel ExportedModel::of(std::span<const char> bytes) {
  Archive archive = Archive::reading(kind, bytes);
  ExportedModel model;
  LiveModel& live = model.live;
  exchange_head(archive, model);
  const Index rows = model.rows();
  archive.matrix(live.row_scales, rows, 2);
  for (auto& [lead, terms, widths] : live.horizons) {
    for (LiveTerm& term : terms) {
      RealMatrix& patterns = content_of(archive, live.held.emplace_back());
      archive.matrix(patterns, rows, term.patterns.cols);
      term.patterns = patterns;
    }
    if (widths)
      archive.matrix(std::const_pointer_cast<Widths>(widths)->rows, rows, widths->columns());
  }
  archive.finish();
  return model;
}

std::vector<ConstRealView> ExportedModel::row_arrays() const {
  std::vector<ConstRealView> arrays{live.row_scales};
  for (const auto& [lead, terms, widths] : live.horizons) {
    for (const LiveTerm& term : terms) arrays.push_back(term.patterns);
    if (widths) arrays.push_back(widths->rows);
  }
  return arrays;
}

std::string ExportedModel::head() {
  std::string bytes =
      Archive::bytes_of(kind, [&](Archive& archive) { exchange_head(archive, *this); });
  bytes.resize(bytes.size() - sizeof(std::uint64_t));
  return bytes;
}

double ExportedModel::usual_reading(Index number) const {
  const std::span<const double> own = live.channels.view().row(number / live.rules.parts);
  const double middle = (own[LiveModel::low] + own[LiveModel::high]) / 2;
  return std::isfinite(middle) ? middle : 0;
}

}  // namespace tqdeim
