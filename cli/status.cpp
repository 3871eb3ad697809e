#include <fmt/core.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/table.hpp"
#include "client/admin_client.hpp"

namespace hopcache::cli {
namespace {

std::string describe(const mesh::HeuristicStatus& heuristic) {
  return fmt::format("{} {}{}", heuristic.name, ee::abbreviated(heuristic.fingerprint),
                     heuristic.disabled ? " (disabled)" : "");
}

Row row_for(const mesh::Status& node) {
  if (!node.was_reached()) return {node.name, "not reached: " + node.error};
  const auto counter = [&](std::string_view name) {
    const auto found = node.counters.find(name);
    return std::to_string(found == node.counters.end() ? 0 : found->second);
  };
  const std::string idle = node.capacity == 0 ? "-" : "not installed";
  return {node.name,
          std::to_string(node.pid),
          describe(node.heuristic),
          node.cache_installed ? format_size(node.bytes) : idle,
          std::to_string(node.objects),
          counter("requests"),
          counter("hits"),
          counter("server_requests"),
          std::to_string(node.neighbours.size())};
}

void print_faults(const mesh::Status& node, const mesh::HeuristicStatus& heuristic) {
  if (heuristic.faults == 0) return;
  fmt::print("{}: {} has had {} faults{}; the last: {}\n", node.name, printable(heuristic.name),
             heuristic.faults, heuristic.disabled ? " and is no longer called" : "",
             printable(heuristic.last_fault));
}

void print_table(const std::vector<mesh::Status>& nodes) {
  std::vector<Row> rows{
      {"NODE", "PID", "HEURISTIC", "CACHE", "PAGES", "REQUESTS", "HITS", "TO SERVER", "LINKS"}};
  for (const mesh::Status& node : nodes) rows.push_back(row_for(node));
  fmt::print("{}", format_table("<><>>>>>>", rows));
  for (const auto& [site, heuristic] :
       std::ranges::max_element(nodes, {}, &mesh::Status::deployment)->sites) {
    fmt::print("site {} runs {}\n", site, printable(describe(heuristic)));
  }
  for (const mesh::Status& node : nodes) {
    print_faults(node, node.heuristic);
    for (const auto& [site, heuristic] : node.sites) print_faults(node, heuristic);
  }
}

}  // namespace

int status(const StatusOptions& options) {
  const std::vector<mesh::Status> nodes = client::AdminClient(options.target.read()).status();
  options.json ? fmt::print("{}\n", mesh::to_json(nodes)) : print_table(nodes);
  return std::ranges::any_of(nodes, &mesh::Status::was_reached) ? 0 : 1;
}

}  // namespace hopcache::cli
