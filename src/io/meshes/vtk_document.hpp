#pragma once

#include "io/meshes/stored_list.hpp"
#include "io/meshes/vtk_encodings.hpp"
#include "io/meshes/xml.hpp"
#include "io/storage/kept_file.hpp"

namespace tqdeim::io {

/// The tags of a file in one of VTK's XML formats. Its arrays stay on the disk: the scan jumps over
/// those that are binary, and so does not read what other ranks need.
class VtkDocument {
 public:
  explicit VtkDocument(const fs::path& path);

  [[nodiscard]] const fs::path& path() const { return framing_.file; }
  /// "UnstructuredGrid", "Collection" and so on.
  [[nodiscard]] std::string kind() const { return root().attribute("type").value(); }
  /// The element of that name.
  [[nodiscard]] pugi::xml_node content() const { return root().child(kind().c_str()); }

  /// The numbers of a DataArray, once it is told how many there must be. They may outlive the
  /// document.
  using Sized = std::function<StoredList(Index size)>;
  [[nodiscard]] Sized list_of(pugi::xml_node array) const;

 private:
  [[nodiscard]] pugi::xml_node root() const { return tags_->child("VTKFile"); }

  std::shared_ptr<KeptFile> file_;
  VtkFraming framing_;
  std::unique_ptr<pugi::xml_document> tags_;
  Index appended_ = -1;  ///< where the appended data starts
};

}  // namespace tqdeim::io
