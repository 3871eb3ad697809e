// Himsolt's Graph Modelling Language: keys with values, of which some are lists in brackets.
#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>

#include "lab/input/graph.hpp"
#include "lab/input/topology_formats.hpp"

namespace hc::lab {
namespace {

/// GML writes other characters than ASCII as XML does.
std::string without_references(std::string_view text) {
  pugi::xml_document document;
  const std::string element = fmt::format("<a b=\"{}\"/>", text);
  if (text.find('&') == std::string_view::npos || !document.load_string(element.c_str()))
    return std::string(text);
  return document.first_child().first_attribute().value();
}

class GmlReader {
 public:
  explicit GmlReader(Lines lines)
      : text_(lines.rest(kLargestDocument)), rest_(text_), graph_{lines.file(), "gml"} {}

  Graph read() {
    for (std::string_view key = token(); key != "graph"; key = token()) {
      if (key.empty()) reject("found no 'graph ['");
      if (token() == "[") skip_list();
    }
    if (token() != "[") reject("'graph' must be followed by '['");
    for (std::string_view key = token_in_list(); key != "]"; key = token_in_list()) {
      const std::uint64_t line = line_;
      if (const std::string_view value = token_in_list(); value != "[") {
        graph_.attributes[folded(key)] = text_of(value);
        continue;
      }
      Attributes item = read_list();
      const auto take = [&](const char* name) {
        auto entry = item.extract(name);
        return entry ? std::move(entry.mapped()) : std::string();
      };
      if (key == "node") {
        graph_.nodes.push_back({line, take("id"), std::move(item)});
      } else if (key == "edge") {
        graph_.edges.push_back({line, take("source"), take("target"), std::move(item)});
      }
    }
    if (token() == "graph") reject("a second graph; give one to a file");
    graph_.is_directed = graph_.attributes["directed"] == "1";
    return std::move(graph_);
  }

 private:
  /// A bracket, a word, or a string with its quotes. Empty at the end.
  std::string_view token() {
    while (!rest_.empty() && (is_space(rest_.front()) || rest_.front() == '#'))
      take(rest_.front() == '#' ? rest_.find('\n') : 1);
    if (rest_.starts_with('[') || rest_.starts_with(']')) return take(1);
    if (!rest_.starts_with('"')) return take(rest_.find_first_of(" \t\n[]"));
    const auto closing = rest_.find('"', 1);
    if (closing == std::string_view::npos) reject("a quote is opened and not closed");
    return take(closing + 1);
  }

  std::string_view take(std::size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(taken.size());
    line_ += static_cast<std::uint64_t>(std::ranges::count(taken, '\n'));
    return taken;
  }

  std::string_view token_in_list() {
    const std::string_view next = token();
    if (next.empty()) reject("the file ends before its last ']'");
    return next;
  }

  std::string text_of(std::string_view value) const {
    if (value == "]") reject("a key has no value");
    return value.starts_with('"') ? without_references(trimmed(value.substr(1, value.size() - 2)))
                                  : std::string(value);
  }

  void skip_list() {
    for (std::size_t depth = 1; depth > 0;) {
      const std::string_view next = token_in_list();
      if (next == "[") ++depth;
      if (next == "]") --depth;
    }
  }

  /// Lists within it, such as "graphics", are left out.
  Attributes read_list() {
    Attributes attributes;
    for (std::string_view key = token_in_list(); key != "]"; key = token_in_list()) {
      const std::string_view value = token_in_list();
      value == "[" ? skip_list() : void(attributes.emplace(folded(key), text_of(value)));
    }
    return attributes;
  }

  [[noreturn]] void reject(std::string_view message) const { reject_line(graph_.file, line_, message); }

  std::string text_;
  std::string_view rest_;
  std::uint64_t line_ = 1;
  Graph graph_;
};

}  // namespace

Network read_gml(Lines lines) { return network_of(GmlReader(std::move(lines)).read()); }

}  // namespace hc::lab
