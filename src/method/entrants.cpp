#include "method/entrants.hpp"

#include "method/folds.hpp"

namespace tqdeim {
namespace {

bool is_window(Entrant entrant) {
  return entrant == Entrant::window || entrant == Entrant::window_at_wiener;
}

}  // namespace

std::string name_of(Entrant entrant, const FitOptions& options) {
  switch (entrant) {
    case Entrant::window:
      return "window";
    case Entrant::window_at_wiener:
      return "window at t-wiener's sensors";
    case Entrant::coupled:
      return "t-coupled";
    case Entrant::wiener:
      return "t-wiener";
    case Entrant::blend:
      return "blend of window and t-wiener";
    default:
      return name_of(options.method);
  }
}

std::vector<Entrant> entrants_for(const FitOptions& options, Shape whole) {
  using enum Entrant;
  if (options.method != Method::best) return {method};
  if (whole.samples == 1) return {window};
  std::vector<Entrant> all{window, window_at_wiener, coupled, wiener, blend};
  // The last percent is not worth a second window there.
  if (is_large(whole)) all = {window, coupled, wiener};
  if (least_kept(whole).samples < row_of(Method::t_coupled).estimator->least_samples())
    std::erase(all, coupled);
  return all;
}

FitOptions options_of(Entrant entrant, FitOptions options, Index sensors, Shape whole, Shape part,
                      const Labels& labels) {
  if (is_window(entrant)) options.method = Method::window;
  if (entrant == Entrant::coupled) options.method = Method::t_coupled;
  if (entrant == Entrant::wiener) {
    options.method = Method::automatic;
    options.centre = true;
    // That of t-coupled, whose sensors it then takes.
    if (is_large(whole)) options.sampler = Sampler::greedy_centred;
  }
  // The blocks of a record are no periods.
  if (options.method == Method::window && whole.samples == 1) options.centre = false;
  options.target_error.reset();
  options.sensors = sensors;
  const MethodRow& method = row_of(options.method);
  Index most = method.most_modes(part);
  // Interpolation changes its nature with the number of modes, so the folds' limit holds for all.
  if (method.estimator->least_sensors(most) > 1) most = method.most_modes(least_kept(whole));
  options.modes =
      std::min(most, options.modes > 0 ? options.modes
                                       : method.estimator->default_modes(
                                             sensors * probe_for(options, labels).size(), most));
  return options;
}

BasisRequest request_of(Entrant entrant, const FitOptions& options, Index sensors, Shape whole,
                        Shape part, const Labels& labels) {
  const auto fit = [&](Entrant each) {
    return options_of(each, options, sensors, whole, part, labels);
  };
  const bool of_slices = entrant == Entrant::coupled || entrant == Entrant::wiener;
  BasisRequest request =
      shared_request(of_slices ? std::vector{fit(Entrant::coupled), fit(Entrant::wiener)}
                               : std::vector{fit(entrant)},
                     labels);
  // A blend needs the same rows of its two parts.
  request.own_rows = of_slices;
  // The fold that is held out may be reconstructed by two models at once.
  const Index blocks = part.samples == 1 ? most_folds : 1;
  request.evaluated = whole.samples == 1 ? 1 / to_double(blocks)
                                         : to_double(2 * ceil_div(whole.samples, most_folds));
  if (is_window(entrant) && whole.samples > 1 && !is_large(whole)) {
    const double slices = to_double(linalg::frequencies_of(part).count());
    const auto wiener_bytes = [&](double rows) {
      return row_of(Method::t_wiener)
          .estimator->footprint({rows, slices, 0, to_double(request.sensors)})
          .model;
    };
    request.beside = wiener_bytes(0) + model_overhead(part) + request.label_bytes;
    request.beside_each_row = wiener_bytes(1) - wiener_bytes(0);
  }
  // The survey of the data.
  request.beside_each_row += sizeof(linalg::Spread);
  return request;
}

Index first_count(const FitOptions& options, const Labels& labels) {
  if (!options.target_error) return options.sensors;
  const Estimator* estimator = row_of(options.method).estimator;
  const Index channels = estimator != nullptr ? estimator->least_sensors(options.modes) : 1;
  return std::max(
      {Index{1}, std::ssize(options.keep), ceil_div(channels, probe_for(options, labels).size())});
}

}  // namespace tqdeim
