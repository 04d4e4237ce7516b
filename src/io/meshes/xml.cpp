#include "io/meshes/xml.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"

namespace tqdeim::io {

std::unique_ptr<pugi::xml_document> parse_xml(std::string_view text, const fs::path& name) {
  auto document = std::make_unique<pugi::xml_document>();
  const pugi::xml_parse_result parsed =
      document->load_buffer(text.data(), text.size(), pugi::parse_default | pugi::parse_doctype);
  if (parsed.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (!parsed) {
    refuse_damaged(name, fmt::format("its XML is damaged or cut short ({})",
                                     lower_case(parsed.description())));
  }
  return document;
}

Index count_attribute(pugi::xml_node node, const char* key, Index otherwise, const fs::path& name) {
  const std::string_view text = trim(node.attribute(key).value());
  const Index count = text.empty() ? otherwise : parse_whole(text).value_or(-1);
  if (count < 0) refuse_damaged(name, fmt::format("its {} has no valid {}", node.name(), key));
  return count;
}

}  // namespace tqdeim::io
