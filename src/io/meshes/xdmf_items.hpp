#pragma once

#include "io/meshes/stored_list.hpp"
#include "io/meshes/xdmf_document.hpp"
#include "io/storage/kept_file.hpp"

namespace tqdeim::io {

/// Finds the numbers of the DataItems of one document: in its text, in HDF5 or in a binary file,
/// or as a hyperslab of those. No other file is opened until a list is used.
class XdmfItems {
 public:
  explicit XdmfItems(XdmfDocument& document);

  /// The sizes that an item claims.
  [[nodiscard]] Extent extent_of_item(pugi::xml_node item) const;
  StoredList list_of(pugi::xml_node item);

  /// The file and the dataset that an item of the format HDF names.
  [[nodiscard]] std::pair<fs::path, std::string> dataset_of(pugi::xml_node item) const;

  /// The files that the items so far have named.
  std::vector<fs::path> files;

 private:
  class HeavyFiles;

  // In these, the array has the item's axes that are longer than 1.
  StoredList plain_item(pugi::xml_node item);
  StoredList hyperslab(pugi::xml_node item, Extent& extent);
  StoredList text_item(pugi::xml_node item, const Extent& extent);
  StoredList binary_item(pugi::xml_node item, const Extent& extent);

  XdmfDocument& document_;
  std::shared_ptr<HeavyFiles> heavy_;
  std::map<fs::path, std::shared_ptr<KeptFile>> binary_files_;
  std::map<pugi::xml_node, StoredList> parsed_;
};

}  // namespace tqdeim::io
