#pragma once

#include <memory>
#include <optional>

#include "method/data/part.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/core/labels.hpp"

/// The tensor that a model is fitted to: the user's data with its extra rows, and with runs of
/// unequal length made into equal samples.
namespace tqdeim {

/// What becomes of runs of unequal length.
enum class UnequalRuns : std::uint8_t {
  joined,  ///< one record, for a method that takes each instant alone
  pieces   ///< each is covered by pieces as long as the shortest, which overlap where they must
};

struct TrainingForm {
  Shape shape;
  /// The data's own if nothing changes, and those must then outlive it. After pieces were cut,
  /// `lengths` has how many each run gave.
  std::shared_ptr<const Labels> labels;
  std::optional<Part> part{};
  std::vector<Message> warnings{};
};

/// Refuses series and sites that do not fit the data. Not collective.
TrainingForm training_form(const std::string& name, Shape shape, const Labels& labels,
                           const std::vector<Coordinate>& sites, UnequalRuns runs);

/// The last rank has the extra rows, and holds those of the sites. The data must outlive it.
///
/// Cost: the rows around each site are read once. Collective.
std::shared_ptr<RowSource> training_source(const Communicator& comm, RowSource& data,
                                           const TrainingForm& form);

/// The rows of some sites of `labels` on every rank, or only on the `last`. A site next to a place
/// without any value takes the other places, if they have half its weight. Collective.
std::vector<double> rows_at_sites(const Communicator& comm, RowSource& data, const Labels& labels,
                                  std::span<const Index> sites, bool last = false);

/// Whole fields with so many more rows on the last rank, which are NaN. They must outlive it.
std::shared_ptr<RowSource> with_missing_rows(const Communicator& comm, RowSource& fields,
                                             Index rows);

}  // namespace tqdeim
