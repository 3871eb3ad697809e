// The networks of measurement projects and other simulators, which have a line for each node or link:
// Rocketfuel's .cch, CAIDA's AS relationships, BRITE, Inet and ndnSIM.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/error.hpp"
#include "lab/input/graph.hpp"
#include "lab/input/numbers.hpp"
#include "lab/input/topology_formats.hpp"

namespace hc::lab {
namespace {

using Words = std::vector<std::string>;

bool is_comment(std::string_view line) { return trimmed(line).empty() || trimmed(line).starts_with('#'); }

/// A Graph that is read line by line.
class LineGraph {
 public:
  LineGraph(Lines lines, std::string form)
      : lines_(std::move(lines)), graph_{lines_.file(), std::move(form)} {}

  /// Moves to the next line that is no comment.
  bool next() {
    while (lines_.next(line_)) {
      if (!is_comment(line_)) return true;
      if (!trimmed(line_).empty()) comment_ = folded(line_);
    }
    return false;
  }
  std::string_view line() const { return line_; }
  /// The latest comment, as `folded` gives it. It often names the columns.
  const std::string& comment() const { return comment_; }
  Graph& graph() { return graph_; }

  void add_node(const std::string& id, Attributes attributes = {}) {
    if (!ids_.insert(id).second) return;
    if (ids_.size() > kMostNodes) lines_.reject(fmt::format("more than {} nodes", kMostNodes));
    graph_.nodes.push_back({lines_.number(), id, std::move(attributes)});
  }
  void add_link(std::string a, std::string b, Attributes attributes = {}) {
    if (graph_.edges.size() == 2 * kMostLinks) lines_.reject(fmt::format("more than {} links", kMostLinks));
    graph_.edges.push_back({lines_.number(), std::move(a), std::move(b), std::move(attributes)});
  }
  [[noreturn]] void reject(std::string_view form) const {
    lines_.reject(fmt::format("{} is not of the form {}", shown(line_), form));
  }

  Network finish() { return network_of(std::move(graph_)); }

 private:
  Lines lines_;
  Graph graph_;
  std::string_view line_;
  std::string comment_;
  std::set<std::string> ids_;
};

bool is_cch_line(std::string_view line) {
  const Words words = words_of(line);
  return words.size() > 3 && parse_digits(words[0]) && words[1].starts_with('@') &&
         std::ranges::count(words, "->") == 1;
}

/// "provider|customer|-1" or "peer|peer|0", and perhaps a source.
std::optional<Words> relationship_in(std::string_view line) {
  Words cells = cells_of(line, '|');
  const bool is_one = (cells.size() == 3 || (cells.size() == 4 && is_letter(cells[3].front()))) &&
                      parse_digits(cells[0]) && parse_digits(cells[1]) && is_among(cells[2], "-1 0 1 2");
  return is_one ? std::optional(std::move(cells)) : std::nullopt;
}

bool has_whole_numbers(std::string_view line, std::size_t count) {
  const Words words = words_of(line);
  return words.size() == count &&
         std::ranges::all_of(words, [](const std::string& word) { return parse_digits(word).has_value(); });
}

/// The numbers of nodes and links, and then the nodes 0 and 1 with their places.
bool starts_as_inet(Preview lines) {
  const auto is_node = [&](std::size_t id) {
    return has_whole_numbers(lines[id + 1], 3) && parse_digits(words_of(lines[id + 1])[0]) == id;
  };
  return lines.size() > 3 && has_whole_numbers(lines[0], 2) && is_node(0) && is_node(1);
}

/// ndnSIM's own files have places in a drawing there, even under these headings.
Attributes place_in(const Words& router, const std::string& headings) {
  const auto is_within = [&](std::size_t column, double most) {
    return column < router.size() && std::abs(parse_number(router[column], '.').value_or(HUGE_VAL)) <= most;
  };
  if (!headings.ends_with("latitudelongitude") || !is_within(2, 90) || !is_within(3, 180)) return {};
  return {{"latitude", router[2]}, {"longitude", router[3]}};
}

/// Of a bandwidth that has none of its own. The simulator ns-3 takes that for bits a second.
std::string unit_of_bandwidth(const std::string& headings) {
  for (const char* unit : {"kbps", "mbps", "gbps"}) {
    if (headings.find(unit) != std::string::npos) return unit;
  }
  return "bps";
}

}  // namespace

std::optional<std::string> detect_link_list(Preview lines) {
  const auto first = std::ranges::find_if_not(lines, is_comment);
  if (first == lines.end()) return std::nullopt;
  if (trimmed(*first) == "router") return "ndnsim";
  if (starts_as_inet({first, lines.end()})) return "inet";
  if (first->starts_with("Topology:")) return "brite";
  if (std::ranges::any_of(at_most(100, lines), is_cch_line)) return "cch";
  // A table of links with small delays looks the same, but has no -1.
  bool has_provider = false;
  for (const std::string_view line : lines) {
    const auto cells = relationship_in(line);
    if (!cells && !is_comment(line)) return std::nullopt;
    has_provider |= cells && (cells->at(2) == "-1" || cells->size() == 4);
  }
  return has_provider ? std::optional("caida") : std::nullopt;
}

Network read_cch(Lines lines) {
  LineGraph reader(std::move(lines), "cch");
  reader.graph().is_directed = true;  // each router lists all its neighbours
  while (reader.next()) {
    if (trimmed(reader.line()).starts_with('-')) continue;  // a router of another network
    if (!is_cch_line(reader.line())) reader.reject("ID @PLACE ... -> <NEIGHBOUR> ...");
    const Words words = words_of(reader.line());
    reader.add_node(words[0]);
    for (const std::string& word : words) {
      if (!word.starts_with('<') || !word.ends_with('>')) continue;
      reader.add_node(word.substr(1, word.size() - 2));
      reader.add_link(words[0], word.substr(1, word.size() - 2));
    }
  }
  return reader.finish();
}

Network read_caida(Lines lines) {
  LineGraph reader(std::move(lines), "caida");
  reader.graph().is_directed = true;  // older files list both directions
  while (reader.next()) {
    const auto cells = relationship_in(reader.line());
    if (!cells) reader.reject("AS|AS|RELATIONSHIP");
    reader.add_node(cells->at(0));
    reader.add_node(cells->at(1));
    reader.add_link(cells->at(0), cells->at(1));
  }
  return reader.finish();
}

Network read_brite(Lines lines) {
  LineGraph reader(std::move(lines), "brite");
  std::string section;
  while (reader.next()) {
    const Words words = words_of(reader.line());
    if (words[0].ends_with(':')) {
      section = words[0];
    } else if (section == "Nodes:") {
      reader.add_node(words[0]);
    } else if (section == "Edges:") {
      if (words.size() < 6) reader.reject("ID FROM TO LENGTH DELAY BANDWIDTH ...");
      // A link between two ASes has the delay -1.
      reader.add_link(
          words[1], words[2],
          {{words[4].starts_with('-') ? "length" : "delay", words[words[4].starts_with('-') ? 3 : 4]},
           {"bandwidth", words[5]}});
    }
  }
  return reader.finish();
}

Network read_inet(Lines lines) {
  LineGraph reader(std::move(lines), "inet");
  if (!reader.next() || !has_whole_numbers(reader.line(), 2)) reader.reject("NODES LINKS");
  const Words counts = words_of(reader.line());
  const Graph& graph = reader.graph();
  while (reader.next()) {
    const bool is_node = graph.nodes.size() < parse_digits(counts[0]);
    if (!has_whole_numbers(reader.line(), 3)) reader.reject(is_node ? "ID X Y" : "FROM TO WEIGHT");
    const Words words = words_of(reader.line());
    is_node ? reader.add_node(words[0]) : reader.add_link(words[0], words[1], {{"weight", words[2]}});
  }
  if (graph.edges.size() != parse_digits(counts[1])) {
    throw Error(fmt::format("{}: its first line promises {} links, and it has {}", graph.file, counts[1],
                            graph.edges.size()));
  }
  return reader.finish();
}

Network read_ndnsim(Lines lines) {
  LineGraph reader(std::move(lines), "ndnsim");
  reader.graph().is_directed = true;
  bool in_links = false;
  // Of a section: the last comment above its first row.
  std::optional<std::string> headings;
  while (reader.next()) {
    Words words = words_of(reader.line());
    if (words.size() == 1 && is_among(words[0], "router link")) {
      in_links = words[0] == "link";
      headings.reset();
      continue;
    }
    if (!headings) headings = reader.comment();
    if (!in_links) {
      reader.add_node(words[0], place_in(words, *headings));
    } else {
      if (words.size() < 2) reader.reject("FROM TO BANDWIDTH METRIC DELAY QUEUE");
      words.resize(7);
      // The last two are not read, so a note names them. An error model need not be a number.
      reader.add_link(words[0], words[1],
                      {{"bandwidth" + unit_of_bandwidth(*headings), words[2]},
                       {"metric", words[3]},
                       {"delay", words[4]},
                       {"queue", words[5]},
                       {"errorrate", words[6].empty() ? "" : "1"}});
    }
  }
  return reader.finish();
}

}  // namespace hc::lab
