#pragma once

#include <string>
#include <vector>

#include "io/dataset/doubts.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/geometry.hpp"

/// The files of Inputs::known and Inputs::estimate. Nothing here is collective.
namespace tqdeim::io {

/// The steps of some fields or readings, for which series are wanted.
struct SeriesFrame {
  std::string name;
  Index samples = 0;
  Index times = 0;
  StepTimes when{};               ///< for each step, or each (sample, step), or none
  Index all_samples = 0;          ///< that the inputs have, before some were picked
  std::vector<Index> numbers{};   ///< of its samples among those
  Index all_steps = 0;            ///< that the inputs have together
  std::vector<Index> origins{};   ///< of each (sample, step) among those, as Readings::origins
  std::vector<fs::path> files{};  ///< of each of all samples, if each has one of its own
  bool reordered = false;         ///< the steps of the inputs were sorted by their times
};

/// The series in `text`, which is FILE or FILE:A,B and may be a pattern with a file for each
/// sample. Rows go by their times where both sides have any, and else a row is a sample or a step.
/// Where the text names no series and the file has all the `usual` ones, only those are read.
std::vector<Series> read_series(const std::string& text, const SeriesFrame& frame,
                                const Inputs& inputs, std::span<const Series> usual,
                                Doubts& doubts);

/// Those that `text` stands for; none if it is empty.
std::vector<fs::path> files_of_series(const std::string& text, const Inputs& inputs);

}  // namespace tqdeim::io
