#pragma once

#include "study/report/gnuplot.hpp"
#include "study/results.hpp"

/// The parts of the page.
namespace tqdeim::study {

/// A string as it is, and any other value as JSON; escaped.
std::string text_of(const Json& json);

/// As escaped, and so that no number breaks across lines.
std::string prose(std::string_view text);

/// Up to the start of the body. `title` is escaped.
std::string page_head(const std::string& title);

/// Cells are plain text. Those of the `text_columns` may wrap, and numbers never do. Row `marked`,
/// if there is one, is bold.
std::string html_table(std::span<const std::string> headings,
                       std::span<const std::vector<std::string>> rows, Range text_columns,
                       Index marked = -1);

/// Shows one of some views, each a plain name and its HTML, as the reader picks. It needs no
/// script, and a page can have only one such set.
std::string html_tabs(std::string_view legend,
                      std::span<const std::pair<std::string, std::string>> views);

/// Draws figures into a folder, and gives them as parts of the page.
class Gallery {
 public:
  /// Without a folder it draws nothing.
  explicit Gallery(std::optional<fs::path> folder) : folder_(std::move(folder)) {}

  /// Empty if there is no figure, or gnuplot does not draw it.
  std::string show(const std::function<std::optional<Figure>()>& make);

  [[nodiscard]] Index undrawn() const { return undrawn_; }

 private:
  std::optional<fs::path> folder_;
  Index undrawn_ = 0;
};

}  // namespace tqdeim::study
