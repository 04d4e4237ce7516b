#include <fmt/format.h>

#include "core/sizes.hpp"
#include "study/picture.hpp"
#include "study/report/figures.hpp"
#include "study/report/stored_picture.hpp"

namespace tqdeim::study {
namespace {

/// The panels stand in a row or a square, or one below the other for a long map or a narrow sheet.
std::string field_script(const StoredPicture& picture, std::span<const std::string> titles,
                         Width width) {
  const Index count = std::ssize(titles);
  const bool stacked = width == Width::narrow || (picture.is_map && picture.aspect() > 2.2);
  const Index columns = stacked ? 1 : count == 3 ? 3 : 2;
  const double column = pixels_of(width) / to_double(columns);
  const Frame first = picture.frame_in(column, count, width == Width::wide ? 320 : 260);
  const double row = first.top + first.height + Sheet::room_below;
  Sheet sheet(width, row * to_double(ceil_div(count, columns)));
  for (Index layer = 0; layer < count; ++layer) {
    Frame frame = first;
    const Index line = layer / columns;
    frame.left += to_double(layer % columns) * column;
    frame.top += to_double(line) * row;
    std::vector<std::string> layers{picture.show(sheet, frame, layer)};
    sheet.text(frame.left, frame.top - 15, titles[layer], "left");
    if (layer > 0) {
      layers.emplace_back("data index 1 with points pointtype 7 pointsize 0.95 linecolor 'white'");
      layers.push_back(fmt::format(
          "data index 1 with points pointtype 7 pointsize 0.65 linecolor '{}'", sensor_colour));
    }
    sheet.plot(layers);
  }
  return sheet.script();
}

}  // namespace

std::optional<Figure> field_figure(const Results& results, const Outcome& outcome,
                                   const std::string& name, Index variable) {
  const auto picture = StoredPicture::of(results, outcome, variable);
  if (!picture) return std::nullopt;
  std::vector<std::string> titles{"Truth", "Reconstruction", "Absolute error"};
  if (outcome.number("/model/noise") > 0) titles.emplace_back("Expected RMS error");
  return Figure{name,
                "The panels show " + picture->description() +
                    (picture->is_map ? " Red dots mark the sensors."
                                     : " Red dots on the left edge mark the sensors."),
                picture->data(Picture::layers), [picture = *picture, titles](Width width) {
                  return field_script(picture, titles, width);
                }};
}

}  // namespace tqdeim::study
