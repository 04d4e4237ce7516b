#pragma once

#include <memory>

#include "method/data/part.hpp"
#include "method/data/survey.hpp"
#include "tqdeim/core/labels.hpp"

/// Where few places were measured, the fill only repeats what those read. A model that learns from
/// it takes the fill's guesses for the truth, so such stretches are left out.
namespace tqdeim {

/// What the fits need of the data that stays.
struct Thinning {
  Index sensors = 0;  ///< as channels
  Index least_samples = unlimited;
  bool any_length = false;  ///< a single record may be shortened
};

/// The rest of the data, or nothing if all of it stays.
std::optional<Part> without_thin_stretches(const Survey& survey, Shape shape, Thinning needs);

/// A part of some data, with its labels. The data must outlive it.
std::unique_ptr<LabelledSource> source_of_part(RowSource& data, Part part);

}  // namespace tqdeim
