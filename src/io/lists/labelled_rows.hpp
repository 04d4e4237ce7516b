#pragma once

#include <optional>

#include "core/grid.hpp"
#include "io/text/table.hpp"

namespace tqdeim::io {

/// The place of each row of a table that gives places by grid indices, names or coordinates; of a
/// bare list of names, also that of its first line. Nothing if the table gives flat indices, as in
/// a column "place", or none of these. Doubts are added to `warnings`. Where coordinates
/// pick from scattered places, `alike` gets the first place that has those of each place.
std::optional<std::vector<Index>> places_by_labels(Table& table, const Labels& labels,
                                                   std::vector<Message>& warnings,
                                                   Extent* alike = nullptr);

}  // namespace tqdeim::io
