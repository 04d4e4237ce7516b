// The functions of FMI 2.0 for co-simulation, over a Twin. The standard's types are spelled out
// here: a status and a Boolean are int, a value reference is unsigned, and a handle is a pointer.
#include <charconv>
#include <cmath>
#include <utility>

#include "instants/fmu_outputs.hpp"
#include "twin/tqdeim_twin.h"
#include "twin/twin.hpp"

namespace tqdeim::fmi {
namespace {

enum Status : std::uint8_t { ok = 0, warning = 1, discard = 2, error = 3 };
constexpr int co_simulation = 1;
/// A doubt beside those of tqdeim_twin.h.
constexpr int uncovered = 32;
constexpr Archive::Kind unit_state{"TQDEIMFS", 1, "it is no state of this FMU"};

/// The standard's fmi2CallbackFunctions.
struct Callbacks {
  void (*logger)(void* environment, const char* name, int status, const char* category,
                 const char* format, ...);
  void* (*allocate)(std::size_t, std::size_t);
  void (*free)(void*);
  void (*step_finished)(void*, int);
  void* environment;
};

struct Log {
  Callbacks callbacks;
  std::string name;

  int tell(Status status, const char* text) const {
    if (callbacks.logger != nullptr) {
      callbacks.logger(callbacks.environment, name.c_str(), status,
                       status == error ? "logStatusError" : "logStatusWarning", "%s", text);
    }
    return status;
  }
};

/// Of "file:///a%20b", "file://localhost/a%20b" or "file:/a%20b".
std::string path_of(std::string_view uri) {
  if (!uri.starts_with("file:")) throw std::invalid_argument("the resources are in no file");
  uri.remove_prefix(uri.starts_with("file://") ? std::min(uri.find('/', 7), uri.size()) : 5);
  std::string path;
  for (; !uri.empty(); uri.remove_prefix(1)) {
    unsigned char code = 0;
    const bool coded =
        uri[0] == '%' && uri.size() > 2 &&
        std::from_chars(uri.data() + 1, uri.data() + 3, code, 16).ptr == uri.data() + 3;
    path += coded ? static_cast<char>(code) : uri[0];
    if (coded) uri.remove_prefix(2);
  }
  return path;
}

const char* doubt_text(int doubts) {
  if (doubts == uncovered)
    return "the model does not cover these hours or days, so its outputs are NaN";
  if ((doubts & TQDEIM_TWIN_ALARM) != 0) return "alarm: the readings are unlike the training";
  if ((doubts & TQDEIM_TWIN_FAR_READING) != 0)
    return "a reading is far outside its range in training";
  if ((doubts & TQDEIM_TWIN_FAR_ESTIMATE) != 0)
    return "an estimate is outside its range in training";
  if ((doubts & TQDEIM_TWIN_BLIND) != 0) return "all readings are gaps";
  return "a forecast reaches past the end of the training samples";
}

class Unit {
 public:
  Unit(Log messages, const std::string& resources)
      : log(std::move(messages)),
        twin_(resources + "/model.bin"),
        outputs_(fmu_outputs(twin_.model())) {
    reset();
  }

  [[nodiscard]] const ExportedModel& model() const { return twin_.model(); }

  void reset() {
    Index count = first_output();
    for (const FmuOutputs& some : outputs_) count += some.size();
    reals_.assign(count, 0);
    reals_[fmu_step] = model().seconds;
    for (Index i = fmu_first_input; i < first_output(); ++i)
      reals_[i] = model().usual_reading(i - fmu_first_input);
    first_step_ = instants_ = doubts_ = 0;
    start = 0;
    is_running_ = false;
  }

  /// Until the first step, the outputs are what the inputs would give as the first readings.
  void preview() {
    if (is_running_) return;
    twin_.restart(first_step_);
    twin_.next(&reals_[fmu_first_input]);
    collect();
    twin_.restart(first_step_);
  }

  void begin() {
    preview();
    is_running_ = true;
  }

  /// The inputs hold throughout. They are read at each step of the model that starts within it.
  int advance(double time, double length) {
    if (!is_running_) throw std::logic_error("the unit is not initialised");
    if (!(length > 0 && std::isfinite(time + length)))
      throw std::invalid_argument("a step must be finite and positive");
    const double step = reals_[fmu_step];
    const double due = step > 0 ? (time + length - start) / step - 1e-6 : to_double(instants_ + 1);
    int begun = 0;
    for (; to_double(instants_) < due; ++instants_) {
      const bool pauses = step > 0 && model().cycle > 0 &&
                          (first_step_ + instants_) % model().cycle >= model().live.period;
      if (!pauses) twin_.next(&reals_[fmu_first_input]);
      const int doubts = pauses ? uncovered : twin_.doubts();
      begun |= doubts & ~static_cast<int>(std::exchange(doubts_, doubts));
      if (to_double(instants_ + 1) < due) continue;
      collect();
      if (pauses) std::ranges::fill(std::span(reals_).subspan(first_output()), NAN);
    }
    return begun == 0 ? int{ok} : log.tell(warning, doubt_text(begun));
  }

  [[nodiscard]] double real(Index reference) const {
    require(reference < std::ssize(reals_));
    return reals_[reference];
  }
  void set_real(Index reference, double value) {
    require(reference < first_output() && (reference != fmu_step || !is_running_));
    if (reference == fmu_step && !(value >= 0 && std::isfinite(value)))
      throw std::invalid_argument("step must be a number from 0 on");
    reals_[reference] = value;
  }
  [[nodiscard]] int integer(Index reference) const {
    require(reference <= fmu_doubts);
    return static_cast<int>(reference == fmu_doubts ? doubts_ : first_step_);
  }
  void set_integer(Index reference, int value) {
    require(reference == fmu_first_step && !is_running_);
    twin_.restart(value);
    first_step_ = value;
  }

  void exchange(Archive& archive) {
    archive.same(reals_.size(), "it belongs to another FMU");
    twin_.exchange(archive);
    archive.numbers(reals_);
    archive.number(start);
    archive.count(first_step_);
    archive.count(instants_, 0, unlimited / 4);
    archive.count(doubts_, 0, 255);
    archive.flag(is_running_);
  }

  Log log;
  double start = 0;

 private:
  static void require(bool allowed) {
    if (!allowed) throw std::invalid_argument("there is no such variable, or it cannot be set now");
  }
  [[nodiscard]] Index first_output() const { return fmu_first_input + model().live.readings(); }

  void collect() {
    double* to = reals_.data() + first_output();
    for (const FmuOutputs& some : outputs_) {
      using enum FmuOutputs::Kind;
      if (some.kind == misfit) *to = twin_.misfit();
      if (some.kind == field && some.ends) twin_.interval(some.lead, to, to + some.count);
      if (some.kind == field && !some.ends) twin_.field(some.lead, to);
      if (some.kind == estimates && some.ends) twin_.estimates(nullptr, to, to + some.count);
      if (some.kind == estimates && !some.ends) twin_.estimates(to, nullptr, nullptr);
      to += some.size();
    }
  }

  Twin twin_;
  std::vector<FmuOutputs> outputs_;
  std::vector<double> reals_;
  Index first_step_ = 0;
  Index instants_ = 0;  ///< that have been read
  Index doubts_ = 0;
  bool is_running_ = false;
};

/// No exception may reach the simulator.
template <class Work>
int guarded(void* handle, const Work& work) noexcept {
  if (handle == nullptr) return error;
  Unit& unit = *static_cast<Unit*>(handle);
  try {
    work(unit);
    return ok;
  } catch (const std::exception& fault) {
    return unit.log.tell(error, fault.what());
  }
}

/// For the kinds of variable that it has none of.
int none(void* handle, std::size_t count) {
  return guarded(handle, [=](Unit&) {
    if (count > 0) throw std::invalid_argument("the FMU has no such variable or derivative");
  });
}

std::string& state_at(void* state) {
  if (state == nullptr) throw std::invalid_argument("the state is NULL");
  return *static_cast<std::string*>(state);
}

}  // namespace

#pragma GCC visibility push(default)
// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {

using std::size_t;

const char* fmi2GetTypesPlatform() { return "default"; }
const char* fmi2GetVersion() { return "2.0"; }
int fmi2SetDebugLogging(void* unit, int, size_t, const char* const*) { return none(unit, 0); }

void* fmi2Instantiate(const char* name, int type, const char* guid, const char* resources,
                      const Callbacks* callbacks, int, int) {
  Log log{callbacks == nullptr ? Callbacks() : *callbacks, {}};
  try {
    log.name = name == nullptr ? "" : name;
    if (type != co_simulation) throw std::invalid_argument("the FMU is for co-simulation");
    auto unit = std::make_unique<Unit>(log, path_of(resources == nullptr ? "" : resources));
    if (guid == nullptr || guid != fmu_guid(unit->model()))
      throw std::invalid_argument("the description belongs to another model.bin");
    return unit.release();
  } catch (const std::exception& fault) {
    log.tell(error, fault.what());
    return nullptr;
  }
}

void fmi2FreeInstance(void* unit) { delete static_cast<Unit*>(unit); }

int fmi2SetupExperiment(void* unit, int, double, double start, int, double) {
  return guarded(unit, [=](Unit& own) { own.start = start; });
}
int fmi2EnterInitializationMode(void* unit) { return none(unit, 0); }
int fmi2ExitInitializationMode(void* unit) {
  return guarded(unit, [](Unit& own) { own.begin(); });
}
int fmi2Terminate(void* unit) { return none(unit, 0); }
int fmi2Reset(void* unit) {
  return guarded(unit, [](Unit& own) { own.reset(); });
}

int fmi2DoStep(void* unit, double time, double length, int) {
  int status = error;
  guarded(unit, [&](Unit& own) { status = own.advance(time, length); });
  return status;
}

int fmi2GetReal(void* unit, const unsigned* references, size_t count, double* values) {
  return guarded(unit, [=](Unit& own) {
    own.preview();
    for (size_t i = 0; i < count; ++i) values[i] = own.real(references[i]);
  });
}
int fmi2SetReal(void* unit, const unsigned* references, size_t count, const double* values) {
  return guarded(unit, [=](Unit& own) {
    for (size_t i = 0; i < count; ++i) own.set_real(references[i], values[i]);
  });
}
int fmi2GetInteger(void* unit, const unsigned* references, size_t count, int* values) {
  return guarded(unit, [=](Unit& own) {
    for (size_t i = 0; i < count; ++i) values[i] = own.integer(references[i]);
  });
}
int fmi2SetInteger(void* unit, const unsigned* references, size_t count, const int* values) {
  return guarded(unit, [=](Unit& own) {
    for (size_t i = 0; i < count; ++i) own.set_integer(references[i], values[i]);
  });
}

int fmi2GetFMUstate(void* unit, void** state) {
  return guarded(unit, [=](Unit& own) {
    std::string bytes =
        Archive::bytes_of(unit_state, [&](Archive& archive) { own.exchange(archive); });
    if (*state == nullptr) *state = std::make_unique<std::string>().release();
    state_at(*state) = std::move(bytes);
  });
}
int fmi2SetFMUstate(void* unit, void* state) {
  return guarded(unit, [=](Unit& own) {
    Archive archive = Archive::reading(unit_state, state_at(state));
    own.exchange(archive);
    archive.finish();
  });
}
int fmi2FreeFMUstate(void* unit, void** state) {
  if (state != nullptr) delete static_cast<std::string*>(std::exchange(*state, nullptr));
  return none(unit, 0);
}
int fmi2SerializedFMUstateSize(void* unit, void* state, size_t* size) {
  return guarded(unit, [=](Unit&) { *size = state_at(state).size(); });
}
int fmi2SerializeFMUstate(void* unit, void* state, char* bytes, size_t size) {
  return guarded(unit, [=](Unit&) {
    if (size < state_at(state).size()) throw std::invalid_argument("the state needs more room");
    std::ranges::copy(state_at(state), bytes);
  });
}
int fmi2DeSerializeFMUstate(void* unit, const char* bytes, size_t size, void** state) {
  return guarded(unit, [=](Unit&) {
    Archive::reading(unit_state, {bytes, size});
    *state = std::make_unique<std::string>(bytes, size).release();
  });
}

// A simulator looks up every function of the standard, also those that it may not call here.
int fmi2GetBoolean(void* unit, const unsigned*, size_t count, int*) { return none(unit, count); }
int fmi2SetBoolean(void* unit, const unsigned*, size_t count, const int*) {
  return none(unit, count);
}
int fmi2GetString(void* unit, const unsigned*, size_t count, const char**) {
  return none(unit, count);
}
int fmi2SetString(void* unit, const unsigned*, size_t count, const char* const*) {
  return none(unit, count);
}
int fmi2GetDirectionalDerivative(void* unit, const unsigned*, size_t, const unsigned*, size_t,
                                 const double*, double*) {
  return none(unit, 1);
}
int fmi2SetRealInputDerivatives(void* unit, const unsigned*, size_t count, const int*,
                                const double*) {
  return none(unit, count);
}
int fmi2GetRealOutputDerivatives(void* unit, const unsigned*, size_t count, const int*, double*) {
  return none(unit, count);
}
int fmi2CancelStep(void*) { return error; }
int fmi2GetStatus(void*, int, int*) { return discard; }
int fmi2GetRealStatus(void*, int, double*) { return discard; }
int fmi2GetIntegerStatus(void*, int, int*) { return discard; }
int fmi2GetBooleanStatus(void*, int, int*) { return discard; }
int fmi2GetStringStatus(void*, int, const char**) { return discard; }
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)
#pragma GCC visibility pop

}  // namespace tqdeim::fmi
