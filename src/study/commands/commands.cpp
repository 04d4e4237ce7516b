#include "core/failure.hpp"
#include "core/text.hpp"
#include "study/decision.hpp"
#include "study/report/report.hpp"
#include "study/runner.hpp"

namespace tqdeim::study {
namespace {

/// Where a study stands, after `json` and `text`.
Description describe_report(const Report& report, Json json, const std::string& text) {
  std::vector<Message> warnings;
  const Results& results = report.results;
  const std::string page = results.folder / "report.html";
  if (report.undrawn > 0) {
    warnings.emplace_back(
        fmt::format("gnuplot is missing or failed on {}; `tqdeim report {}` adds them later",
                    counted(report.undrawn, "figure"), results.folder.string()));
  }
  if (results.count_failed() > 0) {
    warnings.emplace_back(fmt::format("{} failed; see {}", counted(results.count_failed(), "case"),
                                      (results.folder / "failures.csv").string()));
  }
  const auto ranking = results.ranking();
  const Decision decision(results);
  json.update(Json{{"done", results.count_done()},
                   {"failed", results.count_failed()},
                   {"pending", results.count_pending()},
                   {"best", ranking.empty() ? Json() : Json(ranking[0]->id)},
                   {"verdict", results.verdict()},
                   {"decision", decision.json()},
                   {"report", page}});
  return {
      one_line(results.verdict()) + "\n" +
          (decision.chosen != nullptr ? one_line(decision.text()) + "\n" : "") + text +
          labelled_line("cases", fmt::format("{} done, {} failed, {} pending", results.count_done(),
                                             results.count_failed(), results.count_pending())) +
          labelled_line("results", (results.folder / "results.csv").string()) +
          labelled_line("report", page),
      io::dump(json, -1), warnings};
}

/// Collective.
Study load_study(const Communicator& comm, const RunOptions& options) {
  std::optional<Study> study;
  comm.agree([&] {
    study.emplace(read_configuration(options.file, options.assignments), options.folder);
    study->train.strict = study->train.strict || options.strict;
    refuse_if_strict(study->train.strict, study->warnings);
  });
  if (!comm.all_have(std::array{to_double(std::ssize(study->cases))}))
    refuse(options.file, "it differs between the nodes",
           "keep it on a file system that all nodes share");
  // Nodes can see a file's times differently, and all must use the same names.
  for (Case& each : study->cases) comm.broadcast(each.id);
  for (const Message& warning : study->warnings) options.warn(warning);
  return std::move(*study);
}

}  // namespace

Description list_cases(MPI_Comm comm, const RunOptions& options, Index ranks) {
  const Communicator own(comm);
  const Study study = load_study(own, options);
  const Range share = even_share(std::ssize(study.cases), options.tasks, options.task);
  Workload workload{"the training data", study.train_shape, own.size(),
                    ceil_div(study.train_shape.space, own.size())};
  if (!study.generated)
    workload.cache_wanted = own.max(open_dataset(comm, study.train)->cache_wanted());
  const Resources resources = plan_for_ranks(own, options.resources, ranks, workload);
  Json json{{"cases", Json::array()}};
  std::string text;
  std::map<BasisKey, std::vector<FitOptions>> groups;
  for (const Case& each : std::span(study.cases).subspan(share.begin, share.size())) {
    std::string state =
        !options.folder.empty() && Outcome(study.folder, each.id, {}).done() ? "done" : "to do";
    try {
      groups[each.basis].push_back(prepare_case(study, each, workload, resources));
    } catch (const Error& error) {
      state = "will fail: " + error.message().text(as_key);
    }
    json["cases"].push_back(
        {{"id", each.id}, {"options", describe(each.choices)}, {"state", state}});
    text += one_line(fmt::format("{:<40} {}", describe(each.choices), state)) + "\n";
  }
  for (const auto& [basis, group] : groups) {
    for (const Batch& batch : batches_of(study, group, workload, resources)) {
      const Description plan = tqdeim::describe(
          shown_plan(make_plan(workload, batch.request, resources), workload.ranks));
      json["plans"].push_back(Json::parse(plan.json));
      text += "\n" +
              labelled_line("decomposition", "serves " + counted(batch.cases.size(), "case")) +
              plan.text;
    }
  }
  return {text, io::dump(json, -1)};
}

void run(MPI_Comm comm, const RunOptions& options,
         const std::function<void(const Description&)>& show) {
  const Communicator own(comm);
  const Study study = load_study(own, options);
  const RunSummary summary = run_study(own, study, options);
  own.on_root([&] {
    const Report report = write_report(study.folder, options.tasks > 1 || summary.stopped);
    show(describe_report(report, {{"computed", summary.computed}, {"reused", summary.reused}},
                         labelled_line("this run", fmt::format("{} computed, {} reused",
                                                               summary.computed, summary.reused))));
    if (summary.stopped)
      fail(options.file, "a signal stopped the study", "run the same command again to resume it");
    // A sweep may well hold cases that cannot work, but a failing disk must not pass for one.
    const bool all_failed = report.results.count_failed() == std::ssize(study.cases);
    for (const Error::Kind kind : {Error::Kind::system, Error::Kind::input}) {
      const auto failure = std::ranges::find(summary.failures, kind, &Error::kind);
      if (failure != summary.failures.end() &&
          (kind == Error::Kind::system || all_failed || study.train.strict))
        throw Error(*failure);
    }
  });
}

Description report(const std::filesystem::path& folder) {
  return describe_report(write_report(folder), Json::object(), "");
}

}  // namespace tqdeim::study
