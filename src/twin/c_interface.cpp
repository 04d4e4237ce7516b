#include <array>
#include <cmath>
#include <cstdio>

#include "twin/tqdeim_twin.h"
#include "twin/twin.hpp"

using tqdeim::Archive;
using tqdeim::Index;

struct tqdeim_twin {
  /// Saving changes nothing, but shares its code with restoring.
  mutable tqdeim::Twin twin;
};

namespace {

constexpr Archive::Kind twin_state{"TQDEIMST", 1, "it is no state of an exported model"};

thread_local std::array<char, 1024> last_error{};

/// No exception may reach C.
template <class Work>
int status_of(const Work& work) noexcept {
  try {
    work();
    return 0;
  } catch (const std::exception& error) {
    (void)std::snprintf(last_error.data(), last_error.size(), "%s", error.what());
    return 1;
  }
}

tqdeim::Twin& twin_of(const tqdeim_twin* handle) {
  if (handle == nullptr) throw std::invalid_argument("the twin is NULL");
  return handle->twin;
}

Index write_state(const tqdeim_twin* handle, std::span<char> room) {
  Archive archive = Archive::writing(twin_state, room);
  twin_of(handle).exchange(archive);
  return archive.finish();
}

}  // namespace

tqdeim_twin* tqdeim_twin_open(const char* path) {
  tqdeim_twin* handle = nullptr;
  // NOLINTNEXTLINE(bugprone-unhandled-exception-at-new): status_of handles it
  status_of([&] { handle = new tqdeim_twin{tqdeim::Twin(path == nullptr ? "" : path)}; });
  return handle;
}

void tqdeim_twin_close(tqdeim_twin* twin) { delete twin; }

const char* tqdeim_twin_error() { return last_error.data(); }

int64_t tqdeim_twin_count(const tqdeim_twin* twin, int what) {
  if (twin == nullptr) return -1;
  const tqdeim::LiveModel& live = twin->twin.live();
  switch (what) {
    case TQDEIM_TWIN_READINGS:
      return live.readings();
    case TQDEIM_TWIN_VALUES:
      return twin->twin.values();
    case TQDEIM_TWIN_ESTIMATES:
      return live.estimates.rows();
    case TQDEIM_TWIN_FORECASTS:
      return std::ssize(live.horizons) - 1;
    case TQDEIM_TWIN_PERIOD:
      return live.period;
    case TQDEIM_TWIN_VALIDATED:
      return live.witness ? 1 : 0;
    case TQDEIM_TWIN_STATE_BYTES:
      return write_state(twin, {});
    default:
      return -1;
  }
}

const char* tqdeim_twin_name(const tqdeim_twin* twin, int what, int64_t number) {
  if (number < 0 || number >= tqdeim_twin_count(twin, what)) return nullptr;
  const tqdeim::ExportedModel& model = twin->twin.model();
  if (what == TQDEIM_TWIN_ESTIMATES) return model.estimate_names[number].c_str();
  if (what != TQDEIM_TWIN_READINGS) return nullptr;
  return model.reading_names[number / model.live.rules.parts].c_str();
}

int64_t tqdeim_twin_lead(const tqdeim_twin* twin, int64_t number) {
  if (number < 0 || number >= tqdeim_twin_count(twin, TQDEIM_TWIN_FORECASTS)) return -1;
  return twin->twin.live().horizons[number + 1].lead;
}

int tqdeim_twin_next(tqdeim_twin* twin, const double* readings, double* field) {
  return status_of([&] {
    twin_of(twin).next(readings);
    if (field != nullptr) twin_of(twin).field(0, field);
  });
}

int tqdeim_twin_doubts(const tqdeim_twin* twin) {
  return twin == nullptr ? TQDEIM_TWIN_BLIND : twin->twin.doubts();
}

int tqdeim_twin_suspects(const tqdeim_twin* twin, int64_t reading) {
  return twin != nullptr && twin->twin.suspects(reading) ? 1 : 0;
}

double tqdeim_twin_misfit(const tqdeim_twin* twin) {
  return twin == nullptr ? NAN : twin->twin.misfit();
}

int tqdeim_twin_forecast(const tqdeim_twin* twin, int64_t lead, double* field) {
  return status_of([&] { twin_of(twin).field(lead, field); });
}

int tqdeim_twin_interval(const tqdeim_twin* twin, int64_t lead, double* lower, double* upper) {
  return status_of([&] { twin_of(twin).interval(lead, lower, upper); });
}

int tqdeim_twin_estimates(const tqdeim_twin* twin, double* values, double* lower, double* upper) {
  return status_of([&] { twin_of(twin).estimates(values, lower, upper); });
}

int tqdeim_twin_set_share(tqdeim_twin* twin, double share) {
  return status_of([&] { twin_of(twin).set_share(share); });
}

int tqdeim_twin_restart(tqdeim_twin* twin, int64_t step) {
  return status_of([&] { twin_of(twin).restart(step); });
}

int tqdeim_twin_save(const tqdeim_twin* twin, void* state, int64_t room) {
  return status_of([&] {
    if (state == nullptr || room < write_state(twin, {}))
      throw std::invalid_argument("the state needs more room");
    write_state(twin, {static_cast<char*>(state), static_cast<std::size_t>(room)});
  });
}

int tqdeim_twin_restore(tqdeim_twin* twin, const void* state, int64_t size) {
  return status_of([&] {
    if (state == nullptr || size < 0) throw std::invalid_argument("there is no state");
    Archive archive = Archive::reading(
        twin_state, {static_cast<const char*>(state), static_cast<std::size_t>(size)});
    twin_of(twin).exchange(archive);
    archive.finish();
  });
}
