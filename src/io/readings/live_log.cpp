#include "tqdeim/io/live_log.hpp"

#include "core/lists.hpp"
#include "core/places.hpp"
#include "io/dataset/dataset.hpp"
#include "io/readings/live_lines.hpp"
#include "io/storage/pending_file.hpp"
#include "io/text/text_file.hpp"
#include "method/apply/inspect_readings.hpp"
#include "method/apply/live_view.hpp"

namespace tqdeim {

class LiveLog::State {
 public:
  State(Model model, std::string name, const Inputs& inputs, std::optional<Index> first_step,
        const TrustOptions& options)
      : model_(std::move(model)),
        options_(options),
        field_(model_, first_step.value_or(0), options),
        name_(std::move(name)),
        inputs_(io::with_remembered(inputs, model_.labels())),
        target_{model_.summary(), model_.labels()},
        clock_(target_, inputs_.timezone),
        recall_(model_.summary().recall.value_or(Recall{0, 0})),
        step_(first_step.value_or(0)),
        step_is_known_(first_step || recall_.period == 0) {
    if (Range{0, std::max<Index>(recall_.period, 1)}.contains(step_)) return;
    refuse(option("first_step"),
           recall_.period > 0
               ? fmt::format("the model's period has the steps 0 to {}", recall_.period - 1)
               : "the model has no period",
           recall_.period > 0 ? "give one of them" : "leave it out");
  }

  io::LiveLines& lines() {
    return lines_ ? *lines_ : lines_.emplace(name_, target_, inputs_, clock_);
  }

  Answer next_line(std::string_view line) {
    Answer answer;
    lines().keeps_going = keeps_going;
    const std::optional<io::Instant> instant = lines().read(line, answer.warnings);
    if (!instant) return answer;
    for (const auto& [kind, doubt] : inspect_instant(model_.data(), instant->readings))
      lines().warn_once(kind, doubt, answer.warnings);
    follow(*instant, lines().where(), answer);
    return answer;
  }

  Answer next(std::span<const double> given, std::span<const std::string> headings,
              const std::string& date) {
    Answer answer;
    const auto warn_once = [&](const std::string& kind, const Message& doubt) {
      if (warned_.insert(kind).second) answer.warnings.push_back(name_ + ": " + doubt);
    };
    std::vector<double> readings = in_order(given, headings, answer.warnings);
    const io::LiveClock::Placed placed = clock_.place(io::LineTime::of_date(date), name_);
    if (!placed.kind.empty()) warn_once(placed.kind, placed.doubt);
    if (!model_.summary().shape.complex) {
      for (const auto& [kind, doubt] : inspect_instant(model_.data(), readings))
        warn_once(kind, doubt);
    }
    follow({std::move(readings), placed.step, placed.answerable, date}, name_, answer);
    return answer;
  }

  void exchange(Archive& archive) {
    std::string field = archive.reads() ? "" : field_.state();
    archive.text(field);
    if (archive.reads()) field_.restore(field);
    archive.step(step_);
    archive.flag(step_is_known_);
    archive.flag(started_);
    archive.flag(has_times_);
    archive.text(last_sure_);
    archive.step(sure_step_);
    clock_.exchange(archive);
    std::string header = lines_ ? lines_->header : "";
    archive.text(header);
    if (!header.empty()) lines().header = header;
    if (archive.reads() && started_ && !model_.summary().shape.complex) lines().carries_on = true;
  }

  [[nodiscard]] std::string headings() const {
    const ModelSummary& summary = model_.summary();
    const RowNames names(model_.labels(), count_places(summary));
    const std::vector<std::string> layers = layer_names(summary, options_.interval > 0);
    const std::span now = std::span(layers).first(options_.interval > 0 ? 3 : 1);
    std::string text;
    const auto add = [&](const std::string& layer, const std::string& name) {
      text += "," + io::csv_text(layer.empty() ? name : layer + "_" + name);
    };
    for (const std::string& layer : layers) {
      for (Index row = 0; row < count_field_rows(summary); ++row) add(layer, names.of(row));
      if (&layer != &now.back()) continue;
      for (const Series& estimate : model_.labels().estimates) {
        for (const std::string& end : now) add(end, estimate.what.name);
      }
    }
    return text.substr(1);
  }

  bool keeps_going = false;

 private:
  void follow(const io::Instant& instant, const std::string& where, Answer& answer) {
    has_times_ = has_times_ || !instant.time.empty();
    answer.time = has_times_ ? io::csv_text(instant.time) : std::to_string(step_);
    if (!std::exchange(step_is_known_, true) && instant.answerable && !instant.step) {
      answer.note = fmt::format("the first line is taken as step 0 of the model's period of {}; ",
                                recall_.period) +
                    option("first_step") + " says otherwise";
    }
    if (!instant.answerable) {
      unknown_.assign(model_.own_rows().size() * (model_.summary().shape.complex ? 2 : 1), NAN);
      answer.rows = unknown_;
      answer.trust.misfit = NAN;
      if (options_.interval > 0) answer.trust.lower = answer.trust.upper = unknown_;
      answer.trust.forecasts.assign(model_.summary().ahead.size(),
                                    {unknown_, answer.trust.lower, answer.trust.upper});
      const std::vector<double> ends(options_.interval > 0 ? 1 : 0, NAN);
      if (const Communicator& comm = model_.data().comm(); comm.rank() + 1 == comm.size())
        answer.trust.estimates.assign(model_.summary().estimates, {{NAN}, ends, ends});
      return;
    }
    take_back_if_early(instant);
    const Index step = instant.step.value_or(step_);
    // After a long pause, nothing that came before still counts.
    const Index longest_bridged = recall_.steps > 0 ? std::max<Index>(recall_.steps, 4096) : 0;
    if (step != step_ && (!started_ || step < step_ || step - step_ > longest_bridged))
      field_ = LiveField(model_, step_ = step, options_);
    for (; step_ < step; ++step_) field_.next(std::vector<double>(instant.readings.size(), NAN));
    answer.rows = field_.next(instant.readings);
    answer.trust = field_.trust();
    for (const Message& warning : std::exchange(answer.trust.warnings, {}))
      answer.warnings.push_back(where + ": " + warning);
    ++step_;
    started_ = true;
  }

  /// Among lines with times, one without counts as a step unless the next time leaves it none.
  void take_back_if_early(const io::Instant& instant) {
    if (!instant.step) {
      if (clock_.has_placed() && last_sure_.empty())
        std::tie(last_sure_, sure_step_) = std::pair(field_.state(), step_);
      return;
    }
    if (!last_sure_.empty() && Range{sure_step_, step_}.contains(*instant.step)) {
      field_.restore(last_sure_);
      step_ = sure_step_;
    }
    last_sure_.clear();
  }

  /// Refuses bad readings before the clock has moved.
  std::vector<double> in_order(std::span<const double> given, std::span<const std::string> headings,
                               std::vector<Message>& warnings) {
    const Index parts = model_.summary().shape.complex ? 2 : 1;
    std::vector<double> readings(given.begin(), given.end());
    if (!headings.empty()) {
      if (std::ssize(given) != parts * std::ssize(headings))
        io::refuse_readings(name_, "it has not one number for each name", "give one instant");
      if (!io::names_every_channel(headings, target_))
        io::refuse_readings(name_, "its names are not those of all sensors",
                            "they are " + join(io::channel_headings(target_)));
      std::vector<Message> doubts;
      readings.clear();
      for (const Index column : io::columns_by_name(name_, headings, target_, doubts))
        append(readings, given.subspan(column * parts, parts));
      if (const Index others = std::ssize(headings) - target_.channels(); others > 0)
        doubts.emplace_back(
            fmt::format("{}: {} of no sensor skipped", name_, counted(others, "value")));
      for (const Message& doubt : doubts) {
        if (warned_.insert(doubt.text()).second) warnings.push_back(doubt);
      }
    }
    if (std::ssize(readings) != parts * target_.channels()) {
      io::refuse_readings(
          name_,
          fmt::format("it has {} for {}", counted(std::ssize(readings) / parts, "number"),
                      channels_text(model_.summary())),
          "give one instant, with NaN for a gap");
    }
    for (double& value : readings) {
      if (!std::isinf(value)) continue;
      if (!keeps_going)
        io::refuse_readings(name_, "one of them is infinite", "make it NaN, which is a gap");
      value = NAN;
    }
    io::Packing codes;
    for (const std::string& code : split(inputs_.missing, ','))
      codes.add_missing(parse_number(code).value_or(NAN), true);
    codes.unpack(readings);
    return readings;
  }

  Model model_;
  TrustOptions options_;
  LiveField field_;
  std::string name_;
  Inputs inputs_;
  io::ReadingTarget target_;
  io::LiveClock clock_;
  std::optional<io::LiveLines> lines_;
  std::set<std::string> warned_;
  Recall recall_;
  Index step_;
  bool step_is_known_;
  bool started_ = false;
  bool has_times_ = false;
  std::string last_sure_;  ///< the field's state before some lines without a time, or empty
  Index sure_step_ = 0;
  std::vector<double> unknown_;
};

LiveLog::LiveLog(Model model, std::string name, const Inputs& inputs,
                 std::optional<Index> first_step, const TrustOptions& options)
    : state_(std::make_unique<State>(std::move(model), std::move(name), inputs, first_step,
                                     options)) {}
LiveLog::~LiveLog() = default;

LiveLog::Answer LiveLog::next_line(std::string_view line) { return state_->next_line(line); }
void LiveLog::keep_going() { state_->keeps_going = true; }
std::string LiveLog::headings() const { return state_->headings(); }
void LiveLog::finish() { state_->lines().finish(); }

LiveLog::Answer LiveLog::next(std::span<const double> readings,
                              std::span<const std::string> headings, const std::string& date) {
  return state_->next(readings, headings, date);
}

constexpr Archive::Kind log_state{"TQDEIMLG", 1, "it is no state of live readings"};

std::string LiveLog::state() const {
  return Archive::bytes_of(log_state, [&](Archive& archive) { state_->exchange(archive); });
}

void LiveLog::restore(std::string_view state) {
  restore_archive(log_state, state, [&](Archive& archive) { state_->exchange(archive); });
}

void write_state(const LiveLog& log, const Output& output) {
  io::PendingFile file(output.path, output.inputs);
  file.write(log.state());
  file.commit();
}

std::string read_state(const std::filesystem::path& path) {
  if (!io::is_there(path)) return "";
  io::InputFile file(path);
  // Any other file is refused for its start, however large it is.
  const std::string start = file.peek(0, std::ssize(log_state.mark));
  return start == log_state.mark ? file.peek(0, file.size()) : start;
}

}  // namespace tqdeim
