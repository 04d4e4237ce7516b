#pragma once

#include "io/storage/posix.hpp"
#include "tqdeim/io/dataset.hpp"

/// The options of a fit whose values name lists. Nothing here is collective.
namespace tqdeim::io {

/// As read_fit_options, with the names of files taken from `folder`.
FitOptions read_lists(const Choices& choices, const fs::path& folder, const Labels& labels,
                      std::vector<Message>& warnings, const MemoryInputs& memory = {});

/// The files that the value of an option names; none if that is no list.
std::vector<std::string> files_of_list(const std::string& name, const std::string& value,
                                       const fs::path& folder);

}  // namespace tqdeim::io
