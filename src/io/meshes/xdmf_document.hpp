#pragma once

#include <map>
#include <vector>

#include "io/meshes/xml.hpp"

namespace tqdeim::io {

/// The XML of an XDMF file, with the three ways in which it avoids repeating itself: entities,
/// XInclude within the file, and the attribute Reference.
class XdmfDocument {
 public:
  /// `name` is the file that had this text.
  XdmfDocument(std::string_view text, fs::path name);

  [[nodiscard]] const fs::path& path() const { return path_; }
  [[nodiscard]] pugi::xml_node root() const { return xml_->child("Xdmf"); }

  /// The children called `name`, with those that are included and referred to in their places.
  std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name);
  /// The first of them, or an empty node.
  pugi::xml_node child(pugi::xml_node parent, std::string_view name);

  /// Trimmed, and with the entities replaced.
  [[nodiscard]] std::string text_of(pugi::xml_node node) const;

  /// Refuses something that is valid XDMF.
  [[noreturn]] void refuse_unread(std::string_view what, std::string_view remedy) const;

 private:
  const std::vector<pugi::xml_node>& selected(const std::string& expression);
  pugi::xml_node referred_to(pugi::xml_node node);

  fs::path path_;
  std::unique_ptr<pugi::xml_document> xml_;
  std::map<std::string, std::string> entities_;
  /// Each of a thousand steps has the same expression, whose search visits them all.
  std::map<std::string, std::vector<pugi::xml_node>> selections_;
};

/// The first of two spellings of an attribute that is there, in lower case: XDMF 2 and 3 differ.
std::string word_in(pugi::xml_node node, const char* key, const char* other_key = "Type");

}  // namespace tqdeim::io
