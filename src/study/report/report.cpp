#include "study/report/report.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "study/report/decision_section.hpp"
#include "study/report/figures.hpp"

namespace tqdeim::study {
namespace {

std::string section(std::string_view heading, const std::string& body) {
  return body.empty() ? "" : fmt::format("<h2>{}</h2>\n{}", heading, body);
}

class Page {
 public:
  Page(const Results& results, bool with_figures)
      : results_(results),
        decision_(results),
        best_(results.champions()),
        gallery_(with_figures ? std::optional(results.folder / "figures") : std::nullopt) {}

  std::string html() {
    const Json& study = results_.study;
    std::string body =
        decision_.chosen != nullptr ? decision_sections(results_, decision_, gallery_) : "";
    if (!best_.empty()) body += comparison() + forecasts() + paper_sections();
    std::string page =
        page_head(text_of(study.at("title"))) +
        fmt::format(
            "<h1>{}</h1>\n<p class=\"quiet\">{} places, {} time steps, {} training and {} test "
            "samples. {}</p>\n<p class=\"verdict\"><strong>{}</strong> {}</p>\n",
            text_of(study.at("title")),
            study.at("train").at("space").get<Index>() /
                std::max<Index>(std::ssize(results_.quantities()), 1),
            text_of(study.at("train").at("times")), text_of(study.at("train").at("samples")),
            study.at("test").is_null() ? "no" : text_of(study.at("test").at("samples")),
            text_of(study.at("note")),
            escaped(decision_.chosen != nullptr ? decision_.headline() : results_.verdict()),
            prose(decision_.grounds()));
    const auto notice = [&](Index count, std::string_view noun, std::string_view text) {
      if (count > 0)
        page += fmt::format("<p class=\"notice\">{} {}</p>\n", counted(count, noun), text);
    };
    notice(results_.count_pending(), "case", "still to run.");
    notice(results_.count_failed(), "case",
           "failed; <a href=\"#failures\">the reasons</a> are below.");
    notice(undrawn(), "figure",
           "could not be drawn. With gnuplot installed, <code>tqdeim report</code> on this folder "
           "adds them.");
    if (!results_.constant.empty())
      page += fmt::format("<p class=\"quiet\">The same in every case: {}.</p>\n",
                          escaped(describe(results_.constant)));
    return page + body + failures() + provenance() + "</html>\n";
  }

  [[nodiscard]] Index undrawn() const { return gallery_.undrawn(); }

 private:
  static std::string table(std::span<const Outcome* const> outcomes) {
    constexpr std::size_t most_rows = 2000;
    std::vector<std::vector<std::string>> rows;
    for (const Outcome* outcome : outcomes.first(std::min(outcomes.size(), most_rows))) {
      std::vector<std::string> row{describe(outcome->telling), std::to_string(outcome->sensors())};
      for (const std::string pointer :
           {"/test/mean_relative_frobenius_error", "/test/mean_relative_error",
            "/train/mean_relative_frobenius_error", "/model/amplification", "/seconds/svd",
            "/seconds/rest", "/seconds/online"}) {
        const double value = outcome->number(pointer);
        row.push_back(std::isnan(value)                 ? "–"
                      : pointer.ends_with("error")      ? fmt::format("{:.2e}", value)
                      : pointer.starts_with("/seconds") ? fmt::format("{:.3f}", value)
                                                        : fmt::format("{:.4g}", value));
      }
      rows.push_back(row);
    }
    return html_table(
        std::vector<std::string>{"Case", "Sensors", "Test, Frobenius", "Test, t\u2011spectral",
                                 "Train, Frobenius", "Amplification", "SVD (s)", "Rest (s)",
                                 "Online (s)"},
        rows, {0, 1}, 0);
  }

  [[nodiscard]] std::string comparison() const {
    return fmt::format(
        "<h2>The methods compared</h2>\n<p>{}</p>\n{}<p class=\"quiet\">The best case of each "
        "method. Errors are means over samples, relative to each sample's norm. SVD time includes "
        "reading and is shared between cases; online time is for one "
        "sample.</p>\n<details><summary>All {}, best first</summary>\n{}</details>\n",
        prose(results_.verdict()), table(best_), counted(results_.count_done(), "case"),
        table(results_.ranking()));
  }

  [[nodiscard]] std::string forecasts() const {
    std::vector<std::vector<std::string>> rows;
    for (const Outcome* outcome : best_) {
      for (const Json& each :
           outcome->record.at(results_.judged_split()).value("forecasts", Json::array())) {
        std::vector<std::string> row{describe(outcome->telling),
                                     std::to_string(each.at("ahead").get<Index>())};
        for (const char* key : {"rms_error", "rms_persistence", "rms_baseline"})
          row.push_back(each.at(key).is_null() ? "–"
                                               : fmt::format("{:.3g}", each.at(key).get<double>()));
        rows.push_back(row);
      }
    }
    if (rows.empty()) return "";
    return fmt::format(
        "<h2>Forecasts</h2>\n{}<p class=\"quiet\">RMS errors on the {} data. The last two columns "
        "are what a forecast has to beat: holding the last true field, and the usual sample. "
        "<code>forecasts.csv</code> has every case.</p>\n",
        html_table(std::vector<std::string>{"Case", "Steps ahead", "Forecast", "Last field held",
                                            "Usual sample"},
                   rows, {0, 1}),
        results_.judged_split());
  }

  std::string paper_sections() {
    std::string errors = gallery_.show([&] { return error_figure(results_, true); });
    errors += gallery_.show([&] { return error_figure(results_, false); });
    std::string cases;
    for (const Outcome* outcome : best_) {
      cases +=
          fmt::format("<h3>{}</h3>\n<details><summary>Its {}</summary>\n{}</details>\n",
                      escaped(describe(outcome->telling)), counted(outcome->sensors(), "sensor"),
                      sensor_table(results_, *outcome)) +
          warning_notes(*outcome);
      cases += gallery_.show(
          [&] { return field_figure(results_, *outcome, "field-" + name_of(outcome->method())); });
      cases += gallery_.show([&] { return bound_figure(results_, *outcome); });
    }
    return section("Error against size", errors) +
           section("Singular values", gallery_.show([&] { return decay_figure(results_); })) +
           section("The best case of each method", cases);
  }

  [[nodiscard]] std::string failures() const {
    std::string items;
    for (const Outcome& outcome : results_.outcomes) {
      if (outcome.failed())
        items += fmt::format("<li><b>{}</b>: {}\n", escaped(describe(outcome.telling)),
                             text_of(outcome.record.at("failure")));
    }
    return items.empty() ? "" : "<h2 id=\"failures\">Failed cases</h2>\n<ul>\n" + items + "</ul>\n";
  }

  [[nodiscard]] std::string provenance() const {
    std::vector<std::string> versions;
    for (const auto& [name, version] : results_.study.at("versions").items())
      versions.push_back(escaped(name) + ": " + text_of(version));
    return fmt::format(
        "<h2>How this was made</h2>\n<p class=\"quiet\">Run on {}. Beside this page, "
        "<code>results.csv</code> has every case, <code>samples.csv</code> every sample, "
        "<code>study.json</code> the resolved settings, and <code>figures</code> each drawing with "
        "its data and script.</p>\n<p class=\"quiet\">{}.</p>\n<p class=\"quiet\">t-Q-DEIM is by "
        "Chellappa, Feng and Benner, <i>Discrete empirical interpolation in the tensor t-product "
        "framework</i>.</p>\n",
        counted(results_.study.at("ranks").get<Index>(), "rank"), join(versions, "; "));
  }

  const Results& results_;
  Decision decision_;
  std::vector<const Outcome*> best_;
  Gallery gallery_;
};

}  // namespace

Report write_report(const fs::path& folder, bool lazy) {
  try {
    // Another task may finish while we write, and must not have its results replaced by older
    // ones. So whoever writes looks again afterwards.
    for (Results results(folder);;) {
      write_tables(results);
      Page page(results, !lazy || results.count_pending() == 0);
      io::replace_file(folder / "report.html", page.html());
      Results now(folder);
      if (now.count_done() == results.count_done() && now.count_failed() == results.count_failed())
        return {now, page.undrawn()};
      results = now;
    }
  } catch (const Json::exception&) {
    refuse(folder.string(), "its study.json or a file in cases is damaged",
           "delete that file and run the study again");
  }
}

}  // namespace tqdeim::study
