#pragma once

#include "io/formats/data_file.hpp"
#include "io/storage/hdf5.hpp"

/// Values that a dataset keeps elsewhere: behind an external link, in the sources of a virtual
/// dataset, or in external storage. Where they are not to be found, HDF5 gives zeros and says
/// nothing. Calls belong inside hdf5::reading.
namespace tqdeim::io::hdf5 {

/// The file that holds an object, which behind a link is not the one that was opened.
fs::path file_of(hid_t object);

struct ExternalPart {
  fs::path file;
  Range bytes;
};
/// The parts of raw files that hold the values of a dataset, in order, or none.
std::vector<ExternalPart> external_parts(hid_t dataset);

/// The other files that a dataset of `path` names, whether they exist or not. Opens none of them.
std::vector<fs::path> other_files_of(hid_t dataset, const fs::path& path);

/// Opens a dataset. A virtual one that grows with its sources is as long as the longest of them.
/// Unless it has a fill value for what the others lack, it is opened as long as the shortest.
Id open_stored(hid_t file, const std::string& name);

struct Sources {
  std::vector<fs::path> files;  ///< also those that the sources name in turn
  std::vector<Caveat> caveats;
};
/// Opens every source of the dataset `name`, and refuses `subject` if one lacks values.
Sources check_sources(hid_t file, const std::string& name, const std::string& subject);

[[noreturn]] void refuse_missing_part(const std::string& subject, const fs::path& file);

}  // namespace tqdeim::io::hdf5
