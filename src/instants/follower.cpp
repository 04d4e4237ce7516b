#include "instants/follower.hpp"

#include <cmath>
#include <utility>

namespace tqdeim {

Follower::Follower(const LiveModel& model, bool rejects)
    : model_(model),
      rejects_(rejects),
      of_forecasts_(model.rules),
      taken_(model.readings()),
      scaled_(taken_),
      watched_(model.watched.size() * model.rules.parts) {
  const Index parts = model.rules.parts;
  of_forecasts_.rows_read.clear();
  for (const auto& [lead, terms, widths] : model.horizons) {
    std::vector<Term>& own = terms_.emplace_back();
    for (const auto& [map, patterns, share] : terms)
      own.push_back({{patterns, {1, parts * patterns.cols}, share}, tracker_of(map, parts)});
    fields_.emplace_back(model.rows().size() * parts);
    if (widths) outlooks_.emplace_back(*model.witness, *widths, 1);
  }
  gaps_.resize(outlooks_.size());
  for (const Outlook& each : outlooks_)
    bounds_.emplace_back(bounds_.empty() ? model.rules : of_forecasts_, each, 0);
  if (model.witness) {
    watch_.emplace(*model.witness, 0).reserve();
    of_the_rest_.emplace(*model.witness, 0).reserve();
  }
  restart(0);
}

void Follower::restart(Index step) {
  step_ = floor_mod(step, std::max<Index>(model_.period, 1));
  for (std::vector<Term>& terms : terms_) {
    for (Term& term : terms) term.tracker->restart(step_);
  }
  for (std::size_t i = 0; i < gaps_.size(); ++i) outlooks_[i].start_gaps(step_, gaps_[i]);
  if (watch_) watch_->restart(step_);
  if (of_the_rest_) of_the_rest_->restart(step_);
}

void Follower::next(std::span<const double> readings) {
  const Index parts = model_.rules.parts;
  for (Index i = 0; i < std::ssize(taken_); ++i) {
    const auto value = readings.subspan(i / parts * parts, parts);
    taken_[i] = std::isnan(value.front()) || std::isnan(value.back()) ? NAN : readings[i];
  }
  judge_readings();
  for (Index i = 0; i < std::ssize(taken_); ++i) {
    scaled_[i] = (taken_[i] - model_.channels(i / parts, LiveModel::offset)) *
                 model_.channels(i / parts, LiveModel::factor);
  }
  for (Index horizon = 0; horizon < std::ssize(terms_); ++horizon) form(horizon);
  ++step_;
}

void Follower::judge_readings() {
  if (!watch_ || !of_the_rest_) return;
  const Index parts = model_.rules.parts;
  const auto taken = [&](Index c) -> double& {
    return taken_[model_.watched[c / parts] * parts + c % parts];
  };
  for (Index c = 0; c < std::ssize(watched_); ++c) watched_[c] = taken(c);
  watch_->next(watched_);
  for (Index c = 0; rejects_ && c < std::ssize(watched_); ++c) {
    if (watch_->suspects(c / model_.witness->settings.each)) taken(c) = watched_[c] = NAN;
  }
  if (rejects_) of_the_rest_->next(watched_);
  for (std::size_t i = 0; i < gaps_.size(); ++i)
    outlooks_[i].set(0, rejects_ ? *of_the_rest_ : *watch_, watched_, {}, gaps_[i]);
}

void Follower::form(Index horizon) {
  const Index rows = model_.rows().size();
  const Index parts = model_.rules.parts;
  const std::span<double> field = fields_[horizon];
  bool adds = false;
  for (auto& [lift, tracker] : terms_[horizon]) {
    tracker->next({scaled_.data(), 1, model_.readings(), model_.readings()}, lift.amounts.view());
    lift.form({0, rows}, field, std::exchange(adds, true));
  }
  if (rows == 0) return;
  for (Index part = 0; part < parts; ++part) {
    for (Index row = 0; row < rows; ++row) {
      double& value = field[row * parts + part];
      value = value * model_.row_scales(row, LiveModel::factor) +
              model_.row_scales(row, LiveModel::offset);
    }
  }
  (horizon == 0 ? model_.rules : of_forecasts_).clip(taken_, model_.rows(), field);
}

void Follower::exchange(Archive& archive) {
  archive.same(model_.identity, "it belongs to another model");
  archive.count(step_, 0, unlimited / 4);
  for (std::vector<Term>& terms : terms_) {
    for (Term& term : terms) term.tracker->exchange(archive);
  }
  for (Outlook::Gaps& gaps : gaps_) {
    for (Outlook::Gap& gap : gaps) {
      archive.count(gap.length, 0, unlimited / 4);
      archive.count(gap.since, 0, unlimited / 4);
    }
  }
  if (!watch_ || !of_the_rest_) return;
  watch_->exchange(archive);
  (rejects_ || archive.reads() ? *of_the_rest_ : *watch_).exchange(archive);
}

void Follower::set_level(double level) {
  for (Bounds& each : bounds_) each.set_level(level);
}

void Follower::bound(Index horizon, Range rows, std::span<double> lower,
                     std::span<double> upper) const {
  if (rows.empty()) return;
  const Index parts = model_.rules.parts;
  const Index first = model_.rules.first_row;
  bounds_[horizon].form({first + rows.begin, first + rows.end},
                        field(horizon).subspan(rows.begin * parts, rows.size() * parts), lower,
                        upper);
}

double Follower::misfit() const {
  const std::optional<Watch>& used = rejects_ ? of_the_rest_ : watch_;
  return used ? used->misfit() : NAN;
}

}  // namespace tqdeim
