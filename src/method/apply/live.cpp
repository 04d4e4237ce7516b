#include "tqdeim/method/live.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "method/apply/field_stream.hpp"

namespace tqdeim {

struct LiveField::State {
  Model model;
  std::vector<LiveTerm> terms;
  std::vector<Index> rows_read;
  std::vector<double> field;
};

LiveField::LiveField(Model model, Index first_step) {
  const ModelData& data = model.data();
  std::vector<LiveTerm> terms = data.estimator().live_terms();
  if (terms.empty()) {
    const ModelSummary& summary = data.summary;
    refuse("model",
           fmt::format(
               "it is {}, which needs the readings of a whole sample",
               summary.validation ? summary.validation->chosen.estimator : name_of(summary.method)),
           "for live readings, fit with " + option("method", "window"));
  }
  const Index parts = data.summary.shape.complex ? 2 : 1;
  for (auto& [lift, tracker] : terms) {
    lift.amounts = RealMatrix(1, parts * lift.patterns.cols);
    tracker->restart(first_step);
  }
  const Index doubles = model.own_rows().size() * parts;
  state_ = std::make_unique<State>(State{std::move(model), std::move(terms),
                                         channel_rows(data.summary), std::vector<double>(doubles)});
}

LiveField::~LiveField() = default;
LiveField::LiveField(LiveField&& other) noexcept = default;
LiveField& LiveField::operator=(LiveField&& other) noexcept = default;

std::span<const double> LiveField::next(std::span<const double> readings) {
  const ModelData& model = state_->model.data();
  const std::vector<Index>& rows = state_->rows_read;
  const Index parts = model.summary.shape.complex ? 2 : 1;
  if (std::ssize(readings) != parts * std::ssize(rows)) {
    throw Error(
        Error::Code::bad_readings, "readings",
        fmt::format("there are {} numbers for {}", readings.size(), channels_text(model.summary)),
        "give one instant, with NaN for a gap");
  }
  std::vector<double> scaled(readings.begin(), readings.end());
  for (Index channel = 0; channel < std::ssize(rows); ++channel) {
    const std::span<double> value = std::span(scaled).subspan(channel * parts, parts);
    if (std::isnan(value.front()) || std::isnan(value.back())) std::ranges::fill(value, NAN);
    if (std::isinf(value.front()) || std::isinf(value.back())) {
      throw Error(Error::Code::bad_readings, "readings",
                  channel_text(model, channel) + " reads inf",
                  "make it NaN or an empty cell, which is a gap");
    }
    model.scaling.apply({rows[channel], rows[channel] + 1}, value);
  }
  const linalg::SingleThreadedBlas one_thread;
  const Range own = model.layout.own_rows();
  if (own.empty()) return {};
  bool adds = false;
  for (auto& [lift, tracker] : state_->terms) {
    tracker->next({scaled.data(), 1, std::ssize(scaled), std::ssize(scaled)}, lift.amounts.view());
    lift.form({0, own.size()}, state_->field, std::exchange(adds, true));
  }
  finish_rows(model, rows, readings, model.summary.nonnegative, own, state_->field);
  return state_->field;
}

}  // namespace tqdeim
