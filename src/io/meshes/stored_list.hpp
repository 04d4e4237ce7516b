#pragma once

#include "core/sizes.hpp"
#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// Numbers that follow each other somewhere in a file. It holds little until it is opened.
struct StoredList {
  /// Of the values of one field in one step, and of the points or cells of a mesh.
  static constexpr Index most = 4 * gibibyte;

  Index size = 0;
  std::string type{};
  /// An array with one axis.
  std::function<std::unique_ptr<Array>()> open{};
  /// Two that are equal stand for the same numbers.
  std::function<std::string()> signature{};
  /// Refuses a list that cannot be read, and returns any files behind those of its snapshot.
  std::function<std::vector<fs::path>()> check = [] { return std::vector<fs::path>(); };
};

/// The list that `make` gives. If that is refused, only the use of the list is, so that one odd
/// array does not keep the others from being read.
StoredList or_refused_later(const std::function<StoredList()>& make);

/// The `runs` of a list of entries that have `width` numbers each.
StoredList some_of(StoredList list, const std::shared_ptr<const std::vector<Range>>& runs,
                   Index width);

std::vector<double> numbers_in(const StoredList& list);
/// A number that is no index becomes -1.
std::vector<Index> indices_in(const StoredList& list);

}  // namespace tqdeim::io
