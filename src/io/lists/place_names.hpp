#pragma once

#include <map>
#include <optional>

#include "core/places.hpp"
#include "io/text/table.hpp"

/// Lists that give places by their names. Each reader gives nothing for a table of another kind.
namespace tqdeim::io {

/// The entry that has each name, or that name without its unit; -1 where several do.
std::map<std::string, Index> entries_by_name(const PlaceLabel& label);
/// For a name that no place has, or that several have.
[[noreturn]] void refuse_name(const std::string& file, Index line, const std::string& name,
                              const PlaceLabel& label);

/// Names without a header, one on each line or several between commas.
std::optional<std::vector<Index>> bare_names(const Table& table, const Labels& labels);
/// Names such as 003 are taken as names. Those such as 3 stay flat indices, with a warning.
std::optional<std::vector<Index>> numerals_as_names(const Table& table, const Labels& labels,
                                                    std::vector<Message>& warnings);
/// Of a table without a header that has a name and a number for each place.
std::optional<std::vector<double>> amounts_beside_names(const Table& table, const Labels& labels);

}  // namespace tqdeim::io
