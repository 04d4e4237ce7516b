#pragma once

#include <memory>
#include <pugixml.hpp>

#include "core/sizes.hpp"
#include "io/storage/posix.hpp"

/// XML, as far as the formats of meshes need it.
namespace tqdeim::io {

/// Every rank holds this much of an XDMF file, or of the tags of a VTK file, at most.
constexpr Index most_xml_bytes = 256 * mebibyte;
/// Of a field; each becomes a variable.
constexpr Index most_components = 256;

/// Refuses the file `name` if `text` is not well-formed.
std::unique_ptr<pugi::xml_document> parse_xml(std::string_view text, const fs::path& name);

/// An attribute that counts something, from 0 to 2^53. Refuses any other.
Index count_attribute(pugi::xml_node node, const char* key, Index otherwise, const fs::path& name);

}  // namespace tqdeim::io
