#include "study/runner.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "core/stopwatch.hpp"
#include "core/text.hpp"
#include "io/dataset/file_source.hpp"
#include "io/results/model_format.hpp"
#include "io/results/sensor_table.hpp"
#include "method/estimators/readings.hpp"
#include "method/evaluate_readings.hpp"
#include "method/fit_steps.hpp"
#include "parallel/machine.hpp"
#include "study/picture.hpp"
#include "study/sensor_list.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::study {
namespace {

void make_folder(const fs::path& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (!io::is_about_the_name(error) && error != std::errc::file_exists)
    io::check_written(path, error);
  if (error)
    refuse(path.string(),
           fmt::format("the folder cannot be made ({})", lower_case(error.message())),
           "choose another --out");
}

/// Returns the failure of `work` if it is one that all ranks have.
std::optional<Error> attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    if (!is_on_all_ranks(error)) throw;
    return error;
  }
  return std::nullopt;
}

BasisRequest request_of(const Study& study, std::span<const FitOptions> cases) {
  BasisRequest request = request_for(cases, study.train_shape, study.labels);
  const double samples = to_double(
      std::max(study.train_shape.samples, study.test.names.empty() ? 0 : study.test_shape.samples));
  request.evaluated = std::max(request.evaluated, samples);
  for (BasisRequest& later : request.later) later.evaluated = std::max(later.evaluated, samples);
  return request;
}

/// What the cases of a batch have in common. Those that are validated have no basis.
struct Shared {
  std::shared_ptr<PreparedSource> data;
  std::optional<Basis> basis{};
};

class Runner {
 public:
  Runner(const Communicator& comm, const Study& study, const RunOptions& options)
      : comm_(comm), study_(study), options_(options) {}

  RunSummary run() {
    std::vector<Index> missing;
    comm_.on_root([&] { missing = prepare_folder(); });
    comm_.broadcast(missing);
    summary_.reused = own_cases().size() - std::ssize(missing);
    if (missing.empty()) return summary_;
    if (study_.generated) generate();
    if (summary_.stopped) return summary_;

    train_ = open_data(study_.train);
    if (!study_.test.names.empty()) test_ = open_data(study_.test);
    std::map<BasisKey, std::vector<const Case*>> groups;
    for (const Index number : missing)
      groups[study_.cases[number].basis].push_back(&study_.cases[number]);
    for (const auto& [basis, cases] : groups) run_group(cases);
    return summary_;
  }

 private:
  /// Neighbours share a decomposition, so a task takes consecutive cases.
  [[nodiscard]] Range own_cases() const {
    return even_share(std::ssize(study_.cases), options_.tasks, options_.task);
  }

  [[nodiscard]] std::unique_ptr<Dataset> open_data(const Inputs& inputs) const {
    auto source = open_dataset(comm_.handle(), inputs);
    dynamic_cast<io::FileSource&>(*source).order_variables(variable_names(study_.labels));
    for (const Message& warning : source->warnings()) {
      if (std::ranges::count(study_.warnings, warning) == 0) options_.warn(warning);
    }
    return source;
  }

  bool should_stop() { return summary_.stopped = comm_.any(options_.stop_wanted()); }

  /// Returns the numbers of the cases that remain to be done.
  [[nodiscard]] std::vector<Index> prepare_folder() const {
    make_folder(study_.folder / "cases");
    if (study_.configuration.keep_models) make_folder(study_.folder / "models");
    if (study_.generated) make_folder(study_.folder / "data");
    io::replace_file(study_.folder / "study.json", io::dump(study_.record(comm_.size())) + "\n");
    std::vector<Index> missing;
    for (Index number = own_cases().begin; number < own_cases().end; ++number) {
      const std::string& id = study_.cases[number].id;
      const bool lacks_model =
          study_.configuration.keep_models && !io::is_there(model_file(study_.folder, id));
      if (lacks_model || !Outcome(study_.folder, id, {}).done()) missing.push_back(number);
    }
    return missing;
  }

  /// One task generates while the others wait. Without locks all do, to the same result.
  void generate() {
    const std::string& input = study_.train.names[0];
    const fs::path path = input.substr(0, input.rfind(':'));
    io::Descriptor lock;
    bool generated = false;
    comm_.on_root([&] {
      lock = io::Descriptor(
          open((path.parent_path() / ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
      if (lock) flock(lock.get(), LOCK_EX);
      generated = io::is_there(path);
    });
    if (comm_.any(generated) || should_stop()) return;
    options_.tell("generating " + path.string());
    io::OutputFile file(comm_, {.path = path, .command = options_.command});
    Resources resources = options_.resources;
    resources.progress = [&](std::string_view phase, double done) {
      if (options_.stop_wanted()) fail("generate", "stopped", "run again");
      if (options_.resources.progress) options_.resources.progress(phase, done);
    };
    const auto failure =
        attempt([&] { problems::generate(comm_, *study_.generated, file, resources); });
    if (!should_stop() && failure) throw AgreedError(*failure);
  }

  void run_group(const std::vector<const Case*>& wanted) {
    if (wanted.empty() || should_stop()) return;
    const Resources resources = resolve(comm_, options_.resources);
    const Workload workload = workload_of(comm_, *train_);
    const auto prepare = [&](const Case& each) {
      FitOptions options;
      comm_.agree([&] { options = prepare_case(study_, each, workload, resources); });
      return options;
    };
    std::vector<const Case*> cases;
    std::vector<FitOptions> sizes;
    std::vector<double> weights;  // which all these cases share
    for (const Case* each : wanted) {
      if (const auto failure = attempt([&] { sizes.push_back(prepare(*each)); })) {
        record_failure(*each, *failure);
      } else {
        cases.push_back(each);
        sizes.back().cost = std::vector<double>();
        weights = std::exchange(sizes.back().weights, std::vector<double>());
      }
    }
    for (Batch& batch : batches_of(study_, sizes, workload, resources)) {
      batch.request.weights = weights;
      Shared shared;
      const auto fatal = attempt(
          [&] { shared = share(batch.request, !is_validated(sizes[0]), workload, resources); });
      // The modes of a tolerance are known only now, and the looser ones may still fit.
      const bool too_tight = fatal && fatal->code() == Error::Code::over_budget &&
                             fatal->subject() == option("tolerance");
      std::vector<const Case*> again;
      for (Index i = batch.cases.begin; i < batch.cases.end; ++i) {
        if (should_stop()) return;
        const Case& each = *cases[i];
        if (too_tight && sizes[i].tolerance != batch.request.truncation.tolerance) {
          again.push_back(&each);
          continue;
        }
        const auto failure =
            fatal ? fatal : attempt([&] { run_case(each, shared, prepare(each), resources); });
        if (failure) record_failure(each, *failure);
      }
      batch.request.weights = std::vector<double>();
      run_group(again);
    }
  }

  [[nodiscard]] Shared share(const BasisRequest& request, bool decomposed, const Workload& workload,
                             const Resources& resources) const {
    const Plan plan = make_plan(workload, request, resources);
    Shared shared{prepare_data(comm_, *train_, request, plan, resources)};
    if (decomposed)
      shared.basis =
          decompose(comm_, shared.data, Part::whole(workload.shape), request, plan, resources);
    return shared;
  }

  void run_case(const Case& chosen, const Shared& shared, FitOptions options,
                const Resources& resources) {
    const Stopwatch clock;
    // The prepared data has them.
    options.weights = std::vector<double>();
    const Model model = shared.basis ? fit_to_basis(*shared.basis, options, resources)
                                     : fit_by_validation(comm_, shared.data, options, resources);
    const FitSeconds before =
        shared.basis ? shared.basis->seconds : FitSeconds{.prepare = shared.data->seconds()};
    Json record{{"format_version", io::format_version},
                {"ranks", comm_.size()},
                {"model", io::json_of(model.summary())},
                {"seconds",
                 {{"svd", before.prepare + before.read + before.svd}, {"rest", clock.seconds()}}}};
    const double noise = added_noise_of(chosen.choices);
    std::vector<double> readings;
    Evaluation evaluation;
    for (const Index split : {0, 1}) {
      const std::unique_ptr<Dataset>& fields = split == 0 ? train_ : test_;
      if (!fields) continue;
      readings = sample(model, *fields);
      if (split == 0 && shared.data->filled_values() > 0)
        stand_in_for_outages(model, *shared.data, readings);
      add_noise(model.summary(), std::vector(count_channels(model.summary()), noise),
                2 * study_.configuration.seed + split, readings);
      evaluation = evaluate_readings(model.with_times(fields->shape().times), *fields, readings,
                                     noise == 0, options_.resources);
      record[split == 0 ? "train" : "test"] = io::json_of(evaluation, model.labels());
      warn(chosen, evaluation.warnings);
    }
    const std::vector<std::string> warnings = texts_of(model.data().warnings, as_key);
    record["model"]["warnings"] = warnings;
    warn(chosen, warnings);
    const Picture picture = take_picture(model.with_times((test_ ? test_ : train_)->shape().times),
                                         readings, evaluation, record);
    record["places"] = sensor_columns(model.sensors(), model.labels());
    if (study_.configuration.keep_models) {
      io::write_model(model,
                      {.path = model_file(study_.folder, chosen.id), .command = options_.command});
    }
    // The record comes last: once it exists, the case counts as done.
    comm_.on_root([&] {
      io::replace_file(case_file(study_.folder, chosen.id, ".f32"),
                       {reinterpret_cast<const char*>(picture.pixels.data()),
                        picture.pixels.size() * sizeof(float)});
      io::replace_file(case_file(study_.folder, chosen.id, ".csv"),
                       io::sensors_csv(model.sensors(), model.labels()));
      io::replace_file(case_file(study_.folder, chosen.id), io::dump(record, -1));
    });
    ++summary_.computed;
    options_.tell(fmt::format("{}: {} error {:.3g}", describe(chosen.choices),
                              test_ ? "test" : "train",
                              evaluation.mean_relative_frobenius_error.value_or(NAN)));
  }

  /// Many cases give the same warnings, which are told once.
  void warn(const Case& chosen, const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
      if (warned_.insert(warning).second)
        options_.tell(fmt::format("{}: warning: {}", describe(chosen.choices), warning));
    }
  }

  /// Where a sensor lacks a whole training sample, it reads what the fit filled in, and does not
  /// fail.
  void stand_in_for_outages(const Model& model, PreparedSource& data,
                            std::span<double> readings) const {
    const std::vector<Index> rows = channel_rows(model.summary());
    std::vector<double> filled = read_rows(comm_, data, rows);
    const Index tube = data.shape().doubles_per_tube();
    for (Index i = 0; i < std::ssize(readings) / tube; ++i) {
      const std::span<double> own = readings.subspan(i * tube, tube);
      if (!std::ranges::all_of(own, [](double value) { return std::isnan(value); })) continue;
      const Index row = rows[i / data.shape().samples];
      std::copy_n(&filled[i * tube], tube, own.begin());
      data.scaling().undo({row, row + 1}, own);
    }
  }

  /// Reconstructs one sample of the last split, which also gives the online time.
  Picture take_picture(const Model& model, std::span<const double> readings,
                       const Evaluation& evaluation, Json& record) {
    const Index samples = std::ssize(evaluation.samples);
    const auto first_alive = std::ranges::find_if(
        evaluation.samples, [](const SampleErrors& each) { return each.norm > 0; });
    const Index number = study_.configuration.pictured_sample.value_or(
        (first_alive - evaluation.samples.begin()) % samples);
    const Index tube = model.summary().shape.doubles_per_tube();
    std::vector<double> seen;
    for (Index sensor = 0; sensor < count_channels(model.summary()); ++sensor) {
      std::ranges::copy(readings.subspan((sensor * samples + number) * tube, tube),
                        std::back_inserter(seen));
    }
    std::vector<double> estimate;
    comm_.agree([&] {
      estimate.resize(model.own_rows().size() * tube);
      if (pictured_ != number) truth_ = read_pictured(number, model.own_rows());
      pictured_ = number;
    });
    MemorySink sink(model.own_rows(), estimate);
    const Stopwatch clock;
    reconstruct(model, seen, sink, {options_.resources.memory, options_.resources.threads});
    record["seconds"]["online"] = comm_.max(clock.seconds());
    Picture picture = make_picture(model, truth_, estimate, study_.configuration.pictured_time);
    picture.frame["sample"] = number;
    record["picture"] = picture.frame;
    return picture;
  }

  [[nodiscard]] std::vector<double> read_pictured(Index number, Range rows) const {
    Inputs inputs = test_ ? study_.test : study_.train;
    inputs.samples = std::to_string((test_ ? test_ : train_)->sample_numbers()[number]);
    io::FileSource source(inputs);
    source.order_variables(variable_names(study_.labels));
    source.own(rows);
    std::vector<double> values(rows.size() * source.shape().doubles_per_row());
    if (!rows.empty()) source.read(rows, values);
    return values;
  }

  void record_failure(const Case& chosen, const Error& error) {
    const std::string text = error.message().text(as_key);
    comm_.on_root([&] {
      io::replace_file(case_file(study_.folder, chosen.id),
                       io::dump({{"format_version", io::format_version}, {"failure", text}}));
    });
    summary_.failures.push_back(error);
    options_.tell(fmt::format("{}: failed: {}", describe(chosen.choices), text));
  }

  const Communicator& comm_;
  const Study& study_;
  const RunOptions& options_;
  std::unique_ptr<Dataset> train_;
  std::unique_ptr<Dataset> test_;
  Index pictured_ = -1;
  std::vector<double> truth_;
  std::set<std::string> warned_;
  RunSummary summary_;
};

}  // namespace

FitOptions prepare_case(const Study& study, const Case& chosen, const Workload& workload,
                        const Resources& resources) {
  std::vector<Message> already_told;
  FitOptions options = complete_options(study.read_options(chosen.choices, already_told),
                                        study.train_shape, study.labels);
  check_memory(workload, request_of(study, {&options, 1}), resources);
  return options;
}

std::vector<Batch> batches_of(const Study& study, std::span<const FitOptions> cases,
                              const Workload& workload, const Resources& resources) {
  std::vector<Batch> batches;
  for (Range rest{0, std::ssize(cases)}; !rest.empty(); rest.begin = batches.back().cases.end) {
    Index count = rest.size();
    const auto request = [&] { return request_of(study, cases.subspan(rest.begin, count)); };
    while (count > 1 && attempt([&] { check_memory(workload, request(), resources); })) count /= 2;
    batches.push_back({{rest.begin, rest.begin + count}, request()});
  }
  return batches;
}

RunSummary run_study(const Communicator& comm, const Study& study, const RunOptions& options) {
  return Runner(comm, study, options).run();
}

}  // namespace tqdeim::study
