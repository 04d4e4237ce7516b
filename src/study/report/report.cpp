#include "study/report/report.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "study/report/figures.hpp"

namespace tqdeim::study {
namespace {

constexpr std::string_view style = R"(
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 980px;
  margin: 2.5rem auto; padding: 0 1.2rem; overflow-wrap: anywhere }
h1 { font-size: 1.9rem; margin: 0 0 .2rem } h3 { margin: 2rem 0 .3rem }
h2 { margin: 2.6rem 0 .6rem; padding-bottom: .2rem; border-bottom: 1px solid #dde2e8 }
.quiet, figcaption { color: #586373; font-size: .92rem }
.verdict, .notice { padding: .8rem 1rem; border-left: 4px solid #0072b2; background: #eef6fb }
.notice { border-color: #e69f00; background: #fdf6e7 }
.scroll { overflow-x: auto } summary { cursor: pointer; margin: .8rem 0 }
table { border-collapse: collapse; width: 100%; font-size: .92rem; overflow-wrap: normal;
  font-variant-numeric: tabular-nums }
th, td { padding: .35rem .55rem; text-align: right; border-bottom: 1px solid #e8ebef }
th { color: #586373; font-weight: 600; vertical-align: bottom }
th:first-child, td:first-child { text-align: left } .ranked tbody tr:first-child { font-weight: 700 }
figure { margin: 1rem 0 1.6rem } svg { width: 100%; height: auto } a { color: #0072b2 }
svg image { image-rendering: pixelated }
)";

std::string escaped(std::string_view text) {
  std::string html;
  for (const char letter : text) {
    if (letter == '&')
      html += "&amp;";
    else if (letter == '<')
      html += "&lt;";
    else if (letter == '>')
      html += "&gt;";
    else if (letter == '"')
      html += "&quot;";
    else
      html += letter;
  }
  return html;
}

std::string text_of(const Json& json) {
  return escaped(json.is_string() ? json.get<std::string>() : io::dump(json, -1));
}

class Page {
 public:
  Page(const Results& results, bool with_figures)
      : results_(results), best_(results.champions()), with_figures_(with_figures) {}

  std::string html() {
    const Json& study = results_.study;
    const std::string figures = with_figures_ && !best_.empty() ? figure_sections() : "";
    std::string page = fmt::format(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
        "<meta name=\"viewport\" content=\"width=device-width, "
        "initial-scale=1\">\n<title>{0}</title>\n<style>{1}</style>\n<h1>{0}</h1>\n"
        "<p class=\"quiet\">{2} places, {3} time steps, {4} training and {5} test samples. "
        "{6}</p>\n<p class=\"verdict\">{7}</p>\n",
        text_of(study.at("title")), style, text_of(study.at("train").at("space")),
        text_of(study.at("train").at("times")), text_of(study.at("train").at("samples")),
        study.at("test").is_null() ? "no" : text_of(study.at("test").at("samples")),
        text_of(study.at("note")), escaped(results_.verdict()));
    const auto notice = [&](Index count, std::string_view noun, std::string_view text) {
      if (count > 0)
        page += fmt::format("<p class=\"notice\">{} {}</p>\n", counted(count, noun), text);
    };
    notice(results_.count_pending(), "case", "still to run.");
    notice(results_.count_failed(), "case",
           "failed; <a href=\"#failures\">the reasons</a> are below.");
    notice(undrawn_, "figure",
           "could not be drawn. With gnuplot installed, <code>tqdeim report</code> on this folder "
           "adds them.");
    if (!best_.empty()) {
      page += table(best_) +
              "<p class=\"quiet\">The best case of each method. Errors are means over samples, "
              "relative to each sample's norm. "
              "SVD time includes reading and is shared between cases; online time is for one "
              "sample.</p>\n" +
              fmt::format("<details><summary>All {}, best first</summary>\n{}</details>\n",
                          counted(results_.count_done(), "case"), table(results_.ranking()));
    }
    return page + figures + failures() + provenance() + "</html>\n";
  }

  [[nodiscard]] Index undrawn() const { return undrawn_; }

 private:
  static std::string table(std::span<const Outcome* const> outcomes) {
    constexpr std::size_t most_rows = 2000;
    std::string html =
        "<div class=\"scroll\"><table "
        "class=\"ranked\">\n<thead><tr><th>Case<th>Sensors<th>Test,<br>Frobenius<th>Test,<br>t-"
        "spectral"
        "<th>Train,<br>Frobenius<th>Amplification<th>SVD (s)<th>Rest (s)<th>Online "
        "(s)</thead>\n<tbody>\n";
    for (const Outcome* outcome : outcomes.first(std::min(outcomes.size(), most_rows))) {
      html +=
          fmt::format("<tr><td>{}<td>{}", escaped(describe(outcome->choices)), outcome->sensors());
      for (const std::string pointer :
           {"/test/mean_relative_frobenius_error", "/test/mean_relative_error",
            "/train/mean_relative_frobenius_error", "/model/amplification", "/seconds/svd",
            "/seconds/rest", "/seconds/online"}) {
        const double value = outcome->number(pointer);
        html += std::isnan(value)                 ? "<td>&ndash;"
                : pointer.ends_with("error")      ? fmt::format("<td>{:.2e}", value)
                : pointer.starts_with("/seconds") ? fmt::format("<td>{:.3f}", value)
                                                  : fmt::format("<td>{:.4g}", value);
      }
      html += "\n";
    }
    return html + "</tbody></table></div>\n";
  }

  std::string show(const Figure& figure) {
    const auto drawing = draw(figure, results_.folder / "figures");
    if (!drawing) {
      ++undrawn_;
      return "";
    }
    // The drawings share one page, so each needs its own names for what it defines.
    std::string svg = drawing->substr(drawing->find("<svg"));
    for (const std::string_view start : {"id=\"", "id='", "href='#", "href=\"#", "url(#"}) {
      for (auto at = svg.find(start); at != std::string::npos; at = svg.find(start, at + 1))
        svg.insert(at + start.size(), figure.name + "-");
    }
    if (const auto title = svg.find("<title>Gnuplot"); title != std::string::npos)
      svg.replace(title + 7, 7, escaped(figure.caption));
    return fmt::format(
        "<figure>{}<figcaption>{} <code>figures/{}.svg</code></figcaption></figure>\n", svg,
        escaped(figure.caption), figure.name);
  }

  std::string figure_sections() {
    fs::create_directories(results_.folder / "figures");
    const auto section = [](std::string_view heading, const std::string& body) {
      return body.empty() ? "" : fmt::format("<h2>{}</h2>\n{}", heading, body);
    };
    std::string errors = show(error_figure(results_, true));
    errors += show(error_figure(results_, false));
    std::string cases;
    for (const Outcome* outcome : best_) {
      const ModelSummary model = io::summary_in(outcome->record.at("model"));
      cases +=
          fmt::format("<h3>{}</h3>\n<p class=\"quiet\">Sensors, in the order chosen: {}.</p>\n",
                      escaped(describe(outcome->choices)), join(model.sensors));
      for (const std::string& warning : model.warnings)
        cases += fmt::format("<p class=\"notice\">Note: {}.</p>\n", escaped(warning));
      if (const auto figure = field_figure(results_, *outcome)) cases += show(*figure);
      cases += show(bound_figure(results_, *outcome));
    }
    return section("Error against size", errors) +
           section("Singular values", show(decay_figure(results_))) +
           section("The best case of each method", cases);
  }

  [[nodiscard]] std::string failures() const {
    std::string items;
    for (const Outcome& outcome : results_.outcomes) {
      if (outcome.failed())
        items += fmt::format("<li><b>{}</b>: {}\n", escaped(describe(outcome.choices)),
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
        "<code>results.csv</code> has every case, "
        "<code>samples.csv</code> every sample, <code>study.json</code> the resolved settings, and "
        "<code>figures</code> each "
        "drawing with its data and script.</p>\n<p class=\"quiet\">{}.</p>\n<p "
        "class=\"quiet\">t-Q-DEIM is by Chellappa, Feng and Benner, "
        "<i>Discrete empirical interpolation in the tensor t-product framework</i>.</p>\n",
        counted(results_.study.at("ranks").get<Index>(), "rank"), join(versions, "; "));
  }

  const Results& results_;
  std::vector<const Outcome*> best_;
  bool with_figures_;
  Index undrawn_ = 0;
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
