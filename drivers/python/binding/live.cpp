#include <cmath>
#include <set>

#include "data.hpp"
#include "io/dataset/dataset.hpp"
#include "io/readings/live_clock.hpp"
#include "io/readings/live_follower.hpp"
#include "method/inspect_readings.hpp"

namespace tqdeim::python {
namespace {

/// What LiveLines and the command do for lines of text, for numbers.
class LiveInstants {
 public:
  LiveInstants(const Model& model, Index first_step)
      : model_(model),
        target_{model_.summary(), model_.labels()},
        clock_(target_, io::with_remembered({}, model_.labels()).timezone),
        follower_(model, first_step) {}

  /// `headings` name the readings, or are empty for the model's order. `date` may be empty. Gives
  /// this rank's rows, and the first warning of each kind.
  py::tuple next(const py::buffer& array, const std::vector<std::string>& headings,
                 const std::string& date) {
    const Doubles given(array);
    std::vector<Message> warnings;
    std::vector<double> rows;
    run_plain([&] {
      std::vector<double> readings = in_order(given.values(), headings, warnings);
      const io::LiveClock::Placed placed = clock_.place(io::LineTime::of_date(date), name);
      if (!placed.kind.empty()) warn_once(placed.kind, placed.doubt, warnings);
      if (!model_.summary().shape.complex) {
        for (const auto& [kind, doubt] : inspect_instant(model_.data(), readings))
          warn_once(kind, doubt, warnings);
      }
      const auto field = follower_.next({std::move(readings), placed.step, placed.answerable});
      rows.assign(field.begin(), field.end());
    });
    return py::make_tuple(bytes_of(rows), list_of(warnings));
  }

 private:
  static constexpr const char* name = "<readings>";

  void warn_once(const std::string& kind, const Message& doubt, std::vector<Message>& warnings) {
    if (warned_.insert(kind).second) warnings.push_back(Message(name) + ": " + doubt);
  }

  /// Refuses bad readings before the clock has moved.
  std::vector<double> in_order(std::span<const double> given,
                               const std::vector<std::string>& headings,
                               std::vector<Message>& warnings) {
    const Index parts = model_.summary().shape.complex ? 2 : 1;
    std::vector<double> readings(given.begin(), given.end());
    if (!headings.empty()) {
      if (!io::names_every_channel(headings, target_))
        io::refuse_readings(name, "its names are not those of all sensors",
                            "they are " + join(io::channel_headings(target_)));
      std::vector<Message> doubts;
      readings.clear();
      for (const Index column : io::columns_by_name(name, headings, target_, doubts))
        std::ranges::copy(given.subspan(column * parts, parts), std::back_inserter(readings));
      if (const Index others = std::ssize(headings) - target_.channels(); others > 0)
        doubts.emplace_back(
            fmt::format("{}: {} of no sensor skipped", name, counted(others, "value")));
      for (const Message& doubt : doubts) {
        if (warned_.insert(doubt.text()).second) warnings.push_back(doubt);
      }
    }
    if (std::ssize(readings) != parts * target_.channels()) {
      io::refuse_readings(
          name,
          fmt::format("it has {} for {}", counted(std::ssize(readings) / parts, "number"),
                      channels_text(model_.summary())),
          "give one instant, with NaN for a gap");
    }
    if (std::ranges::any_of(readings, [](double value) { return std::isinf(value); }))
      io::refuse_readings(name, "one of them is infinite", "make it NaN, which is a gap");
    io::Packing codes;
    for (const std::string& code : split(model_.labels().reading.missing, ','))
      codes.add_missing(parse_number(code).value_or(NAN), true);
    codes.unpack(readings);
    return readings;
  }

  Model model_;
  io::ReadingTarget target_;
  io::LiveClock clock_;
  io::LiveFollower follower_;
  std::set<std::string> warned_;
};

}  // namespace

void bind_live(py::module_& module) {
  py::class_<LiveInstants>(module, "Live")
      .def(py::init<const Model&, Index>())
      .def("next", &LiveInstants::next);
}

}  // namespace tqdeim::python
