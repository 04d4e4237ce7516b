#include "study/report/report.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"
#include "study/decision.hpp"
#include "summaries.hpp"

namespace tqdeim::drivers {

void show_report(const study::Report& report, io::Json json, const std::string& text,
                 Console& console) {
  const study::Results& results = report.results;
  const std::string page = results.folder / "report.html";
  if (report.undrawn > 0) {
    console.warn(
        fmt::format("gnuplot is missing or failed on {}; `tqdeim report {}` adds them later",
                    counted(report.undrawn, "figure"), results.folder.string()));
  }
  if (results.count_failed() > 0) {
    console.warn(fmt::format("{} failed; see {}", counted(results.count_failed(), "case"),
                             (results.folder / "failures.csv").string()));
  }
  const auto ranking = results.ranking();
  const study::Decision decision(results);
  json.update(io::Json{{"done", results.count_done()},
                       {"failed", results.count_failed()},
                       {"pending", results.count_pending()},
                       {"best", ranking.empty() ? io::Json() : io::Json(ranking[0]->id)},
                       {"verdict", results.verdict()},
                       {"decision", decision.json()},
                       {"report", page}});
  console.result(
      json, one_line(results.verdict()) + "\n" +
                (decision.chosen != nullptr ? one_line(decision.text()) + "\n" : "") + text +
                line("cases", fmt::format("{} done, {} failed, {} pending", results.count_done(),
                                          results.count_failed(), results.count_pending())) +
                line("results", (results.folder / "results.csv").string()) + line("report", page));
}

void report_command(const Communicator& comm, const Arguments& arguments, Console& console) {
  comm.on_root([&] {
    show_report(study::write_report(arguments.subject), io::Json::object(), "", console);
  });
}

}  // namespace tqdeim::drivers
