#include "twin/twin.hpp"

#include <array>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstring>

#include "twin/tqdeim_twin.h"

namespace tqdeim {
namespace {

std::string content_of_file(const std::string& path) {
  const auto close = [](std::FILE* file) { (void)std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  std::string bytes;
  std::array<char, 4096> piece{};
  while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    bytes.append(piece.data(), std::fread(piece.data(), 1, piece.size(), file.get()));
    if (!bytes.starts_with(ExportedModel::kind.mark)) break;
  }
  if (!file || std::ferror(file.get()) != 0) throw BadArchive(std::strerror(errno));
  return bytes;
}

ExportedModel model_in(const std::string& path) {
  try {
    return ExportedModel::of(content_of_file(path));
  } catch (const BadArchive& fault) {
    throw BadArchive(path + ": " + fault.what());
  }
}

bool is_outside(const RealMatrix& limits, Index row, double value) {
  return value < limits(row, LiveModel::low) || value > limits(row, LiveModel::high);
}

}  // namespace

Twin::Twin(const std::string& path)
    : model_(model_in(path)), follower_(live(), model_.rejects), readings_(live().readings()) {
  follower_.set_level(model_.level > 0 ? model_.level : 0.9);
}

void Twin::next(const double* readings) {
  const std::span given(readings, readings_.size());
  if (readings == nullptr) throw std::invalid_argument("the readings are NULL");
  if (std::ranges::any_of(given, [](double value) { return std::isinf(value); }))
    throw std::invalid_argument("a reading is infinite; make it NaN, which is a gap");
  std::ranges::copy(given, readings_.begin());
  has_answer_ = false;
  follower_.next(readings_);
  has_answer_ = true;
}

void Twin::restart(Index step) {
  if (!Range{0, std::max<Index>(live().period, 1)}.contains(step))
    throw std::invalid_argument("the model's period has no such step");
  follower_.restart(step);
  has_answer_ = false;
}

void Twin::set_share(double share) {
  require_validation();
  if (!(share > 0 && share < 1)) throw std::invalid_argument("a share lies between 0 and 1");
  follower_.set_level(share);
}

void Twin::exchange(Archive& archive) {
  follower_.exchange(archive);
  if (archive.reads()) has_answer_ = false;
}

int Twin::doubts() const {
  if (!has_answer_) return TQDEIM_TWIN_BLIND;
  bool far_reading = false;
  bool far_estimate = false;
  for (Index i = 0; i < live().channels.rows(); ++i)
    far_reading = far_reading || is_outside(live().channels, i, readings_[i * live().rules.parts]);
  for (Index i = 0; i < live().estimates.rows(); ++i)
    far_estimate = far_estimate || is_outside(live().estimates, i, estimate(i));
  const Watch* const watch = follower_.watch();
  const bool blind = std::ranges::all_of(readings_, [](double each) { return std::isnan(each); });
  return (watch != nullptr && !watch->findings().empty() ? TQDEIM_TWIN_ALARM : 0) +
         (far_reading ? TQDEIM_TWIN_FAR_READING : 0) +
         (far_estimate ? TQDEIM_TWIN_FAR_ESTIMATE : 0) +
         (follower_.step() >= live().overreach ? TQDEIM_TWIN_OVERREACH : 0) +
         (blind ? TQDEIM_TWIN_BLIND : 0);
}

bool Twin::suspects(Index reading) const {
  if (!has_answer_ || !Range{0, live().readings()}.contains(reading)) return false;
  const Index parts = live().rules.parts;
  const Index channel = reading / parts;
  if (is_outside(live().channels, channel, readings_[channel * parts])) return true;
  const Watch* const watch = follower_.watch();
  const Index watched = std::ranges::find(live().watched, channel) - live().watched.begin();
  return watch != nullptr && watch->suspects(watched * parts / watch->witness().settings.each);
}

double Twin::misfit() const { return has_answer_ ? follower_.misfit() : NAN; }

Index Twin::horizon_of(Index lead) const {
  const std::vector<LiveModel::Horizon>& all = live().horizons;
  const auto found = std::ranges::find(all, lead, &LiveModel::Horizon::lead);
  if (found == all.end()) throw std::invalid_argument("the model has no forecast with this lead");
  if (!has_answer_) throw std::logic_error("there have been no readings yet");
  return found - all.begin();
}

void Twin::require_validation() const {
  if (!live().witness) throw std::logic_error("the model is not validated, so it has no intervals");
}

void Twin::field(Index lead, double* values) const {
  if (values == nullptr) throw std::invalid_argument("the field is NULL");
  std::ranges::copy(follower_.field(horizon_of(lead)).first(this->values()), values);
}

void Twin::interval(Index lead, double* lower, double* upper) const {
  require_validation();
  if (lower == nullptr || upper == nullptr) throw std::invalid_argument("an end is NULL");
  const auto size = static_cast<std::size_t>(values());
  follower_.bound(horizon_of(lead), {0, live().rules.field_rows}, {lower, size}, {upper, size});
}

double Twin::estimate(Index number) const {
  return follower_.field(0)[live().row_of_estimate(number) * live().rules.parts];
}

void Twin::estimates(double* values, double* lower, double* upper) const {
  const Index horizon = horizon_of(0);
  if (lower != nullptr || upper != nullptr) require_validation();
  for (Index i = 0; i < live().estimates.rows(); ++i) {
    if (values != nullptr) values[i] = estimate(i);
    if (lower == nullptr && upper == nullptr) continue;
    std::array<double, 4> ends{};
    const Index row = live().row_of_estimate(i);
    follower_.bound(horizon, {row, row + 1}, std::span(ends).first(2), std::span(ends).last(2));
    if (lower != nullptr) lower[i] = ends[0];
    if (upper != nullptr) upper[i] = ends[2];
  }
}

}  // namespace tqdeim
