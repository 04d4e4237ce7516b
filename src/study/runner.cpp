#include "study/runner.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <map>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "method/evaluation/usual_sample.hpp"
#include "method/fit_steps.hpp"
#include "parallel/machine.hpp"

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
  const TrainingForm form = study.form_of(cases[0]);
  BasisRequest request = request_for(cases, form.shape, *form.labels);
  const double samples = to_double(
      std::max(study.train_shape.samples, study.test.names.empty() ? 0 : study.test_shape.samples));
  request.evaluated = std::max(request.evaluated, samples);
  request.beside_each_row += usual_bytes(study.train_shape);
  for (BasisRequest& later : request.later) {
    later.evaluated = std::max(later.evaluated, samples);
    later.beside_each_row += usual_bytes(study.train_shape);
  }
  return request;
}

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

    CaseRunner runner(comm_, study_, options_);
    std::map<BasisKey, std::vector<const Case*>> groups;
    for (const Index number : missing)
      groups[study_.cases[number].basis].push_back(&study_.cases[number]);
    for (const auto& [basis, cases] : groups) run_group(runner, cases);
    return summary_;
  }

 private:
  /// Neighbours share a decomposition, so a task takes consecutive cases.
  [[nodiscard]] Range own_cases() const {
    return even_share(std::ssize(study_.cases), options_.tasks, options_.task);
  }

  bool should_stop() { return summary_.stopped = comm_.any(options_.stop_wanted()); }

  /// Returns the numbers of the cases that remain to be done.
  [[nodiscard]] std::vector<Index> prepare_folder() const {
    make_folder(study_.folder / "cases");
    if (study_.configuration.keep_models || !study_.configuration.export_as.empty())
      make_folder(study_.folder / "models");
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

  void run_group(CaseRunner& runner, const std::vector<const Case*>& wanted) {
    if (wanted.empty() || should_stop()) return;
    const Resources resources = resolve(comm_, options_.resources);
    const Workload workload = workload_of(comm_, runner.train());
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
      Groundwork shared;
      const auto fatal = attempt([&] {
        // Unlike the labels of the study, those of the open data have the mesh.
        const Dataset& train = runner.train();
        const TrainingForm form = form_for(sizes[0], train.name(), train.shape(), train.labels());
        shared =
            lay_groundwork(comm_, runner.train(),
                           {sizes[0], resources, batch.request,
                            make_plan(with_form(workload, form), batch.request, resources), form});
      });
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
        const auto failure = fatal ? fatal : attempt([&] {
          runner.run(each, shared, prepare(each), resources);
          ++summary_.computed;
        });
        if (failure) record_failure(each, *failure);
      }
      batch.request.weights = std::vector<double>();
      run_group(runner, again);
    }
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
  RunSummary summary_;
};

}  // namespace

FitOptions prepare_case(const Study& study, const Case& chosen, const Workload& workload,
                        const Resources& resources) {
  std::vector<Message> already_told;
  FitOptions options = study.read_options(chosen.choices, already_told);
  const TrainingForm form = study.form_of(options);
  options = complete_options(std::move(options), form.shape, *form.labels);
  check_memory(with_form(workload, form), request_of(study, {&options, 1}), resources);
  return options;
}

std::vector<Batch> batches_of(const Study& study, std::span<const FitOptions> cases,
                              const Workload& workload, const Resources& resources) {
  std::vector<Batch> batches;
  for (Range rest{0, std::ssize(cases)}; !rest.empty(); rest.begin = batches.back().cases.end) {
    Index count = rest.size();
    const auto request = [&] { return request_of(study, cases.subspan(rest.begin, count)); };
    const Workload formed = with_form(workload, study.form_of(cases[0]));
    while (count > 1 && attempt([&] { check_memory(formed, request(), resources); })) count /= 2;
    batches.push_back({{rest.begin, rest.begin + count}, request()});
  }
  return batches;
}

RunSummary run_study(const Communicator& comm, const Study& study, const RunOptions& options) {
  return Runner(comm, study, options).run();
}

}  // namespace tqdeim::study
