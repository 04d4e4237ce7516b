#include "study/report/html.hpp"

#include <fmt/format.h>

#include "core/text.hpp"

namespace tqdeim::study {
namespace {

// At 880 pixels, the text of a wide drawing has shrunk to 11.
constexpr std::string_view style = R"(
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 980px;
  margin: 2.5rem auto; padding: 0 1.2rem; overflow-wrap: break-word }
h1 { font-size: 1.9rem; line-height: 1.2; margin: 0 0 .2rem } h3 { margin: 2rem 0 .3rem }
h2 { margin: 2.6rem 0 .6rem; padding-bottom: .2rem; border-bottom: 1px solid #dde2e8 }
.quiet, figcaption { color: #586373; font-size: .92rem } .number { white-space: nowrap }
.verdict, .notice { padding: .8rem 1rem; border-left: 4px solid #0072b2; background: #eef6fb }
.verdict strong { display: block; font-size: 1.35rem; line-height: 1.3; margin-bottom: .3rem }
.notice { border-color: #e69f00; background: #fdf6e7 }
.scroll { overflow-x: auto; margin: 1rem 0 } summary { cursor: pointer; margin: .8rem 0 }
table { border-collapse: collapse; width: 100%; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { padding: .35rem .55rem; text-align: right; border-bottom: 1px solid #e8ebef }
td { white-space: nowrap } th { color: #586373; font-weight: 600; vertical-align: bottom }
.text { text-align: left; white-space: normal } .marked { font-weight: 700 }
.variables td.text { overflow-wrap: anywhere }
figure { margin: 1rem 0 1.6rem } svg { width: 100%; height: auto } a { color: #0072b2 }
svg image { image-rendering: pixelated } .narrow { display: none }
.tabs { display: flex; flex-wrap: wrap; gap: .4rem; align-items: center; position: relative }
.tabs > input { position: absolute; opacity: 0 } .tabs > div { order: 1; width: 100% }
.tabs > label { padding: .3rem .9rem; border: 1px solid #c5ccd6; border-radius: 4px; cursor: pointer;
  overflow-wrap: anywhere }
.tabs > :checked + label { background: #0072b2; border-color: #0072b2; color: #fff }
.tabs > :focus-visible + label { outline: 2px solid #1c2430 }
@media screen { .tabs > input:not(:checked) + label + div { display: none } }
@media screen and (max-width: 880px) {
  body { margin-top: 1.2rem; padding: 0 .8rem } h1 { font-size: 1.5rem }
  table { font-size: .85rem } th, td { padding: .35rem .3rem }
  .wide { display: none } .narrow { display: block; max-width: 520px }
}
)";

/// The drawings share one page, so each needs its own names for what it defines.
std::string inline_svg(const std::string& drawing, const std::string& prefix,
                       const std::string& title) {
  std::string svg = drawing.substr(drawing.find("<svg"));
  for (const std::string start : {"id=\"", "id='", "href='#", "href=\"#", "url(#"})
    replace_all(svg, start, start + prefix);
  if (const auto at = svg.find("<title>Gnuplot"); at != std::string::npos)
    svg.replace(at + 7, 7, title);
  return svg;
}

}  // namespace

std::string text_of(const Json& json) {
  return escaped(json.is_string() ? json.get<std::string>() : io::dump(json, -1));
}

std::string prose(std::string_view text) {
  const std::vector<std::string> words = split(escaped(text), ' ');
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < words.size(); ++i) {
    std::string part = words[i];
    const std::string_view bare = std::string_view(part).substr(0, part.find_last_not_of(".,") + 1);
    const bool last = i + 1 == words.size() || bare.size() < part.size();
    // A browser would break 1e-5 after its minus sign, and part a number from its unit.
    if (parse_number(bare) &&
        (bare.find_first_of(".e") != std::string_view::npos || (!last && words[i + 1].size() < 4)))
      part = fmt::format("<span class=\"number\">{}{}</span>", part, last ? "" : " " + words[++i]);
    parts.push_back(part);
  }
  return join(parts, " ");
}

std::string page_head(const std::string& title) {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, "
      "initial-scale=1\">\n<title>{}</title>\n<style>{}</style>\n",
      title, style);
}

std::string html_table(std::span<const std::string> headings,
                       std::span<const std::vector<std::string>> rows, Range text_columns,
                       Index marked) {
  const auto cells = [&](std::span<const std::string> row, std::string_view tag) {
    std::string html;
    for (Index i = 0; i < std::ssize(row); ++i)
      html += fmt::format("<{}{}>{}", tag, text_columns.contains(i) ? " class=\"text\"" : "",
                          escaped(row[i]));
    return html + "\n";
  };
  std::string html =
      "<div class=\"scroll\"><table>\n<thead><tr>" + cells(headings, "th") + "</thead>\n<tbody>\n";
  for (Index i = 0; i < std::ssize(rows); ++i)
    html += (i == marked ? "<tr class=\"marked\">" : "<tr>") + cells(rows[i], "td");
  return html + "</tbody></table></div>\n";
}

std::string html_tabs(std::string_view legend,
                      std::span<const std::pair<std::string, std::string>> views) {
  if (views.empty()) return "";
  std::string html =
      fmt::format("<div class=\"tabs\"><span class=\"quiet\">{}</span>\n", escaped(legend));
  for (std::size_t i = 0; i < views.size(); ++i) {
    html += fmt::format(
        "<input type=\"radio\" name=\"tab\" id=\"tab{0}\"{1}><label "
        "for=\"tab{0}\">{2}</label><div>{3}</div>\n",
        i, i == 0 ? " checked" : "", escaped(views[i].first), views[i].second);
  }
  return html + "</div>\n";
}

std::string Gallery::show(const std::function<std::optional<Figure>()>& make) {
  if (!folder_) return "";
  const std::optional<Figure> figure = make();
  if (!figure) return "";
  fs::create_directories(*folder_);
  const auto drawings = draw(*figure, *folder_);
  if (!drawings) {
    ++undrawn_;
    return "";
  }
  const std::string title = escaped(figure->caption);
  return fmt::format(
      "<figure id=\"{0}\"><div class=\"wide\">{1}</div><div class=\"narrow\">{2}</div>\n"
      "<figcaption>{3} <code>figures/{0}.svg</code></figcaption></figure>\n",
      figure->name, inline_svg(drawings->wide, figure->name + "-", title),
      inline_svg(drawings->narrow, figure->name + "-narrow-", title), title);
}

}  // namespace tqdeim::study
