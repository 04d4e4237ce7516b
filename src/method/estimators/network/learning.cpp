#include "linalg/dense.hpp"
#include "method/estimators/network/network.hpp"
#include "method/estimators/network/school.hpp"
#include "method/sensing/neighbours.hpp"

// The fit of a network. Sensors start where they tell a linear map most, and move to where they
// tell the states of the system apart. Short trainings on most of the instants then find the lags
// and the length of the training, and the members of the model are trained on all.
namespace tqdeim::network {
namespace {

/// A network gets no nearer than to a few thousandths of the data's variation.
Index patterns_to_learn(const Basis& basis, Index most) {
  return useful_patterns(basis, most,
                         1e-6 * linalg::squared_norm(basis.patterns->values) /
                             to_double(basis.shape.samples * basis.shape.times));
}

/// The lags that are tried. They leave half of each sample a whole history, and give at most 256
/// means, since the cost of a gap grows with their cube.
std::vector<Index> lags_to_try(Index times, Index instants, Index columns, Index longest) {
  std::vector<Index> all{1};
  while (all.back() < std::min(times / 2, longest)) {
    const Index steps = std::min(4 * all.back(), times / 2);
    if (NetworkInputs::bins_of(steps) * columns > std::min<Index>(256, instants / 4)) break;
    // What is hardly longer than the last is not worth a trial.
    if (2 * all.back() > steps) break;
    all.push_back(steps);
  }
  return all;
}

/// Turns the scales of the readings from the values of the basis into scaled ones.
NetworkInputs for_scaled_readings(const Training& training, NetworkInputs form) {
  const Index parts = training.basis.shape.complex ? 2 : 1;
  for (Index c = 0; c < form.channels(); ++c) {
    const double unit = unit_of_channel(training, c / parts);
    form.scales(0, c) = unit * form.scales(0, c) + level_of_column(training, c);
    form.scales(1, c) = std::min(unit * form.scales(1, c), 1e308);
  }
  return form;
}

/// The patterns that are not learnt are missed whole.
RealMatrix of_all_patterns(const Basis& basis, const RealMatrix& covariance) {
  const Patterns& patterns = *basis.patterns;
  RealMatrix all(patterns.count(), patterns.count());
  for (Index j = 0; j < patterns.count(); ++j)
    all(j, j) = std::norm(patterns.values[j]) / to_double(basis.shape.samples * basis.shape.times);
  copy(covariance, all.view().top(covariance.rows()).left(covariance.cols()));
  return all;
}

}  // namespace
}  // namespace tqdeim::network

namespace tqdeim {

Footprint network_footprint(const RankShare& share) {
  using namespace network;
  constexpr Size size = sizes.back();
  const double steps = share.samples * share.times;
  const auto columns = static_cast<Index>(share.sensors * share.parts);
  const auto outputs = static_cast<Index>(std::max(share.modes * share.parts, 1.0));
  const Index inputs = NetworkInputs::count_of(
      lags_to_try(static_cast<Index>(std::min(share.times, 1e6)), unlimited, columns, 256).back(),
      columns);
  const double map = to_double(count_members(size, static_cast<Index>(share.workers)) * size.width *
                                   (inputs + (size.layers - 1) * size.width + outputs) +
                               inputs * inputs);
  const double model = (share.rows * (share.modes + share.parts) + map) * real_bytes;
  // The examples with their lists, or before them the targets as they are summed.
  const double examples = std::min(steps * to_double(7 * inputs + 5 * outputs + 32) * sizeof(float),
                                   to_double(44 * mebibyte));
  const double readings = 2 * to_double(columns) * steps * real_bytes;
  const double of_basis =
      (share.rows + std::min(steps, to_double(most_instants)) * share.parts) * share.modes;
  return {.fitting = examples + readings + Learner::bytes(inputs, outputs) + model,
          .model = model,
          .model_and_basis = model + of_basis * real_bytes,
          .each_sample = (to_double(outputs) + 6 * share.parts) * (share.times + 2) * real_bytes};
}

Fitted fit_network(Training& training) {
  using namespace network;
  const Basis& basis = training.basis;
  const Communicator& comm = basis.layout().comm();
  const Shape shape = basis.shape;
  const Index parts = shape.complex ? 2 : 1;
  const bool brief = training.aim.effort == Effort::brief;
  const Index kept = patterns_to_learn(basis, training.options.modes);

  Placement placement = place_for_instants(training);
  const Index columns = std::ssize(placement.rows()) * parts;
  const Index given = given_window(training);
  const std::vector<Index> windows =
      given > 0 ? std::vector{given}
                : lags_to_try(shape.times, shape.samples * shape.times, columns, brief ? 16 : 256);
  const Index most =
      most_instants_for(NetworkInputs::count_of(windows.back(), columns), kept * parts);
  const Targets targets =
      targets_of(basis, kept, brief ? std::min(most, std::ssize(basis.patterns->steps)) : most);
  if (!brief)
    move_to_tell_states_apart(basis, {targets.steps, targets.amounts}, placement,
                              training.resources);
  training.take_sensors(placement.sensors());

  Record record{{}, shape.times, past_of(training), steps_read_for(training, targets.steps)};
  const Index period = period_of(training);
  // The end of a sample has no forecast to learn, so the clock stops before it.
  const Index clock = period == 0 || !record.past.empty() ? period : period - training.aim.lead;
  std::optional<Examples> examples;
  const auto form_examples = [&](Index steps, Index own_clock) {
    if (examples && examples->form.steps == steps && examples->form.clock == own_clock) return;
    comm.agree([&] {
      examples.emplace(record, NetworkInputs{steps, period, own_clock}, training.probe.size(),
                       parts, brief);
    });
  };
  comm.agree([&] { record.readings = readings_by_step(training); });
  form_examples(windows.back(), clock);
  const School school(training, targets);
  const Advice advice =
      brief ? Advice{{School::brief(*examples)}} : school.advise(*examples, windows);
  // A sensor's own last readings say most about its gap, even where the field needs none of them.
  const Index steps = std::max(std::ranges::max(advice.schoolings, {}, &Schooling::steps).steps,
                               std::min<Index>(windows.back(), 4));
  form_examples(steps, std::ranges::any_of(advice.schoolings, &Schooling::clock) ? clock : 0);

  NetworkMap map{{steps, period, examples->form.clock, !record.past.empty()},
                 for_scaled_readings(training, examples->form)};
  school.train(*examples, advice.schoolings, map);
  examples.reset();
  // One rank's answer serves all, lest other processors round to another.
  comm.broadcast_bytes(std::as_writable_bytes(map.inputs.precision.values()), 0);
  Fitted fitted;
  comm.agree([&] {
    fitted = network_with(std::move(map), patterns_and_levels(basis, kept), training.summary);
    if (training.needs_expected_error())
      training.expected_error = expected_error_of(basis, of_all_patterns(basis, advice.covariance));
  });
  return fitted;
}

}  // namespace tqdeim
