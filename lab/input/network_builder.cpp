#include "lab/input/network_builder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc::lab {

NodeIndex NetworkBuilder::node(std::string_view bytes, std::uint64_t line) {
  std::string name = as_utf8(bytes);
  if (const auto found = nodes_.find(name); found != nodes_.end()) return found->second;
  if (nodes_.size() == kMostNodes) reject_line(file_, line, fmt::format("more than {} nodes", kMostNodes));
  const auto index = static_cast<NodeIndex>(nodes_.size());
  nodes_.emplace(name, index);
  node_lines_.push_back(line);
  network_.nodes.push_back({.name = std::move(name)});
  return index;
}

Network::Link* NetworkBuilder::link(const Network::Link& link, std::uint64_t line) {
  if (link.a == link.b) {
    loops_.add(line);
    return nullptr;
  }
  const auto [entry, is_new] = links_.emplace(std::minmax(link.a, link.b), network_.links.size());
  if (!is_new) return &network_.links[entry->second];
  if (links_.size() > kMostLinks) reject_line(file_, line, fmt::format("more than {} links", kMostLinks));
  network_.links.push_back(link);
  return nullptr;
}

Occurrences NetworkBuilder::count_cut_off() const {
  if (nodes_.empty()) return {};
  boost::disjoint_sets_with_storage<> parts(nodes_.size());
  for (const Network::Link& link : network_.links) parts.union_set(std::size_t{link.a}, std::size_t{link.b});
  std::vector<std::size_t> sizes(nodes_.size());
  for (std::size_t node = 0; node < nodes_.size(); ++node) ++sizes[parts.find_set(node)];
  const auto largest = static_cast<std::size_t>(std::ranges::max_element(sizes) - sizes.begin());
  Occurrences cut_off;
  for (std::size_t node = 0; node < nodes_.size(); ++node) {
    if (parts.find_set(node) != largest) cut_off.add(node_lines_[node]);
  }
  return cut_off;
}

Occurrences NetworkBuilder::count_lookalikes() const {
  std::set<std::string> seen;
  Occurrences lookalikes;
  for (std::size_t node = 0; node < nodes_.size(); ++node) {
    std::string name = network_.nodes[node].name;
    for (char& c : name) c = is_letter(c) ? static_cast<char>(c | ('a' - 'A')) : c;
    if (name.ends_with('.')) name.pop_back();
    if (!seen.insert(std::move(name)).second) lookalikes.add(node_lines_[node]);
  }
  return lookalikes;
}

Network NetworkBuilder::finish(Network::Metric metric, std::vector<std::string> notes) {
  if (network_.links.empty()) throw Error(fmt::format("{}: there are no links in it", file_));
  loops_.report(notes, file_, "Left out links from a node to itself");
  count_lookalikes().report(notes, file_,
                            "Names that differ only in capitals or a full stop are different nodes");
  count_cut_off().report(notes, file_, "Some nodes have no path to the main part of the network");
  network_.metric = metric;
  network_.notes = std::move(notes);
  return std::move(network_);
}

}  // namespace hc::lab
