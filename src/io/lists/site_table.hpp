#pragma once

#include "core/grid.hpp"

namespace tqdeim::io {

/// The sites in a table, as the places of one axis: with a name each, and with each coordinate of
/// the data that locates its places or is constant. Refuses a site that lacks one that it needs.
/// Not collective.
Labels read_sites(const std::string& name, const MemoryInputs& memory, const Labels& data,
                  std::vector<Message>& warnings);

}  // namespace tqdeim::io
