#include "io/meshes/xdmf_document.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

constexpr std::size_t longest_name = 4096;

/// Those with a value of their own, as <!ENTITY HeavyData "run.h5">. None is ever fetched.
std::map<std::string, std::string> entities_in(std::string_view doctype) {
  std::map<std::string, std::string> entities;
  constexpr std::string_view start = "<!ENTITY";
  for (auto at = doctype.find(start); at != std::string_view::npos; at = doctype.find(start)) {
    doctype.remove_prefix(at + start.size());
    const std::size_t open = doctype.find_first_of("\"'");
    const std::size_t close =
        open == std::string_view::npos ? open : doctype.find(doctype[open], open + 1);
    if (close == std::string_view::npos) break;
    if (close - open < longest_name)
      entities.emplace(trim(doctype.substr(0, open)), doctype.substr(open + 1, close - open - 1));
    doctype.remove_prefix(close);
  }
  return entities;
}

}  // namespace

XdmfDocument::XdmfDocument(std::string_view text, fs::path name)
    : path_(std::move(name)), xml_(parse_xml(text, path_)) {
  for (const pugi::xml_node node : xml_->children()) {
    if (node.type() == pugi::node_doctype) entities_ = entities_in(node.value());
  }
}

std::string XdmfDocument::text_of(pugi::xml_node node) const {
  std::string all;
  for (const pugi::xml_node part : node.children()) all += part.value();
  // One pass, so that entities within entities cannot multiply.
  std::string text;
  std::string_view rest = all;
  for (auto at = rest.find('&'); at != std::string_view::npos && text.size() < longest_name;
       at = rest.find('&')) {
    const std::string_view name = rest.substr(at + 1, longest_name);
    const auto found = entities_.find(std::string(name.substr(0, name.find(';'))));
    text += rest.substr(0, at);
    text += found == entities_.end() ? "&" : found->second;
    rest.remove_prefix(
        std::min(rest.size(), at + 1 + (found == entities_.end() ? 0 : found->first.size() + 1)));
  }
  text += rest;
  return std::string(trim(text));
}

const std::vector<pugi::xml_node>& XdmfDocument::selected(const std::string& expression) {
  const auto [found, fresh] = selections_.try_emplace(expression);
  std::vector<pugi::xml_node>& nodes = found->second;
  // Each search of all descendants within another multiplies the time by the size of the file.
  const auto deep = std::min(expression.find("//"), expression.size());
  const bool modest = expression.size() < 1024 && std::ranges::count(expression, '[') <= 8 &&
                      expression.find("//", deep + 1) == std::string::npos;
  try {
    if (fresh && modest) {
      pugi::xpath_node_set set = xml_->select_nodes(expression.c_str());
      set.sort();
      for (const pugi::xpath_node& each : set) nodes.push_back(each.node());
    }
  } catch (const pugi::xpath_exception&) {
    nodes.clear();
  }
  if (nodes.empty())
    refuse_damaged(path_,
                   fmt::format("its reference '{}' leads nowhere", expression.substr(0, 200)));
  return nodes;
}

pugi::xml_node XdmfDocument::referred_to(pugi::xml_node node) {
  for (int steps = 0; !node.attribute("Reference").empty(); ++steps) {
    if (steps == 16) refuse_damaged(path_, "its references lead in a circle");
    const std::string target = node.attribute("Reference").value();
    node = selected(target == "XML" ? text_of(node) : target)[0];
  }
  return node;
}

std::vector<pugi::xml_node> XdmfDocument::children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> all;
  const auto take = [&](pugi::xml_node node) {
    if (node.name() == name) all.push_back(referred_to(node));
  };
  for (const pugi::xml_node node : parent.children()) {
    take(node);
    if (!std::string_view(node.name()).ends_with(":include")) continue;
    const std::string pointer(trim(node.attribute("xpointer").value()));
    const std::string other = node.attribute("href").value();
    if ((!other.empty() && other != path_.filename()) || !pointer.starts_with("xpointer(")) {
      refuse_unread(fmt::format("it includes '{}'", other.empty() ? pointer : other),
                    "name the included files themselves, or paste them in");
    }
    std::ranges::for_each(selected(pointer.substr(std::string_view("xpointer").size())), take);
  }
  return all;
}

pugi::xml_node XdmfDocument::child(pugi::xml_node parent, std::string_view name) {
  const std::vector<pugi::xml_node> all = children(parent, name);
  return all.empty() ? pugi::xml_node() : all[0];
}

void XdmfDocument::refuse_unread(std::string_view what, std::string_view remedy) const {
  refuse(path_.string(), fmt::format("{}, which tqdeim does not read", what), remedy);
}

std::string word_in(pugi::xml_node node, const char* key, const char* other_key) {
  return lower_case(trim(node.attribute(node.attribute(key).empty() ? other_key : key).value()));
}

}  // namespace tqdeim::io
