#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <set>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/screen.hpp"
#include "cli/table.hpp"
#include "client/admin_client.hpp"
#include "io/loop.hpp"
#include "overlay/status/status.hpp"

namespace hc::cli {
namespace {

using Nodes = std::vector<status::Status>;

constexpr Duration kWatchPause = std::chrono::seconds(1);
/// One node that hangs must not freeze the view of the others.
constexpr Duration kWatchPatience = std::chrono::seconds(2);

std::string describe(const status::HeuristicStatus& heuristic) {
  return fmt::format("{} {}{}", heuristic.name, ee::abbreviated(heuristic.fingerprint),
                     heuristic.disabled ? " (disabled)" : "");
}

std::uint64_t count_of(const status::Status& node, std::string_view counter) {
  const auto found = node.counters.find(counter);
  return found == node.counters.end() ? 0 : found->second;
}

/// The cell for one counter of one node.
using CounterCell = std::function<std::string(const status::Status&, std::string_view counter)>;

Row row_for(const status::Status& node, const CounterCell& cell) {
  if (!node.was_reached()) return {node.name, "not reached: " + node.error};
  const std::string idle = node.capacity == 0 ? "-" : "not installed";
  return {node.name,
          std::to_string(node.pid),
          describe(node.heuristic),
          node.cache_installed ? format_size(node.bytes) : idle,
          std::to_string(node.objects),
          cell(node, "requests"),
          cell(node, "hits"),
          cell(node, "server_requests"),
          std::to_string(node.neighbours.size())};
}

std::string faults_of(const status::Status& node, const status::HeuristicStatus& heuristic) {
  if (heuristic.faults == 0) return {};
  return fmt::format("{}: {} has had {} faults{}; the last: {}\n", node.name, printable(heuristic.name),
                     heuristic.faults, heuristic.disabled ? " and is no longer called" : "",
                     printable(heuristic.last_fault));
}

/// The sites' rules, and their servers where there is a choice or a failure.
std::string sites_of(const Nodes& nodes) {
  std::set<std::string> rules;
  std::string servers;
  for (const status::Status& node : nodes) {
    for (const auto& [site, own] : node.rules) {
      rules.insert(own.is_lacking
                       ? fmt::format("{}: lacks the rules of {}", node.name, site)
                       : fmt::format("site {} has the rules {} {}{}", site, own.name,
                                     ee::abbreviated(own.fingerprint), own.is_loaded ? ", from a load" : ""));
    }
    std::map<std::string_view, std::size_t> servers_by_site;
    for (const ee::ServerHealth& server : node.servers) ++servers_by_site[server.site];
    for (const ee::ServerHealth& server : node.servers) {
      if (server.is_up && servers_by_site[server.site] == 1) continue;
      servers += printable(fmt::format("{}: the server {} of {}{} is {}", node.name, server.address,
                                       server.site, server.group.empty() ? "" : " (" + server.group + ")",
                                       server.is_up ? "up" : "down; it " + server.last_failure)) +
                 "\n";
    }
  }
  std::string text;
  for (const std::string& line : rules) text += printable(line) + "\n";
  return text + servers;
}

std::string troubles_of(const std::string& node, const pages::DiskStatus& disk) {
  std::string text;
  if (disk.usable < disk.size)
    text += fmt::format(
        "{}: the disk's file system has room for only {} of its {}, so pages are evicted to fit\n", node,
        format_size(disk.usable), format_size(disk.size));
  if (disk.failure.empty() && !disk.last_trouble.empty())
    text += fmt::format("{}: the disk's last trouble: {}\n", node, printable(disk.last_trouble));
  return text;
}

std::string disk_of(const status::Status& node) {
  if (!node.disk) return {};
  const pages::DiskStatus& disk = *node.disk;
  const std::uint64_t from_disk = std::min(count_of(node, "disk_hits"), count_of(node, "hits"));
  return fmt::format(
      "{}: disk {} of {}, memory {} of {}; {} hits from memory, {} from disk; write amplification "
      "{:.2f}{}{}\n{}",
      node.name, format_size(disk.used), format_size(disk.size), format_size(disk.memory_used),
      format_size(disk.memory), count_of(node, "hits") - from_disk, from_disk, disk.write_amplification(),
      disk.is_restoring ? "; reading its index" : "",
      disk.failure.empty() ? "" : "; FAILING: " + printable(disk.failure), troubles_of(node.name, disk));
}

/// One line for each address and trouble, however many replicas have met it.
std::string unlinked_of(const Nodes& nodes) {
  std::map<std::pair<Address, std::string>, unsigned> troubles;
  for (const status::Status& node : nodes) {
    if (!node.cluster) continue;
    for (const auto& peer : node.cluster->unlinked) ++troubles[{peer.address, peer.trouble}];
  }
  std::string text;
  for (const auto& [trouble, count] : troubles) {
    text += fmt::format("{} of the replicas cannot link to the peer at {}: {}\n", count, trouble.first.text(),
                        printable(trouble.second));
  }
  return text;
}

/// `unit` follows the heading of each counter.
std::string table_of(const Nodes& nodes, const std::string& unit, const CounterCell& cell) {
  std::vector<Row> rows{{"NODE", "PID", "HEURISTIC", "CACHE", "PAGES", "REQUESTS" + unit, "HITS" + unit,
                         "TO SERVER" + unit, "LINKS"}};
  for (const status::Status& node : nodes) rows.push_back(row_for(node, cell));
  std::string text = format_table("<><>>>>>>", rows);
  for (const auto& [site, heuristic] :
       std::ranges::max_element(nodes, {}, &status::Status::deployment)->sites)
    text += fmt::format("site {} runs {}\n", printable(site), printable(describe(heuristic)));
  text += sites_of(nodes) + unlinked_of(nodes);
  for (const status::Status& node : nodes) {
    text += disk_of(node) + faults_of(node, node.heuristic);
    for (const auto& [site, heuristic] : node.sites) text += faults_of(node, heuristic);
  }
  return text;
}

std::string totals(const Nodes& nodes) {
  return table_of(nodes, "", [](const status::Status& node, std::string_view counter) {
    return std::to_string(count_of(node, counter));
  });
}

/// What has happened between two looks at the same nodes. `before` is empty at the first.
std::string rates(const Nodes& before, const Nodes& nodes, Duration elapsed) {
  const auto rate = [&](const status::Status& node, std::string_view counter) -> std::optional<double> {
    const auto earlier = std::ranges::find(before, node.name, &status::Status::name);
    const bool is_comparable = earlier != before.end() && earlier->was_reached() && node.was_reached() &&
                               earlier->pid == node.pid &&
                               count_of(*earlier, counter) <= count_of(node, counter);
    if (!is_comparable) return std::nullopt;
    return static_cast<double>(count_of(node, counter) - count_of(*earlier, counter)) / to_seconds(elapsed);
  };
  // Each request ends at one node: at a server, in the cache, or in a fetch that is under way.
  double to_servers = 0;
  double spared = 0;
  for (const status::Status& node : nodes) {
    to_servers += rate(node, "server_requests").value_or(0);
    spared += rate(node, "hits").value_or(0) + rate(node, "collapsed").value_or(0);
  }
  std::string summary = fmt::format("{} of {} nodes answer",
                                    std::ranges::count_if(nodes, &status::Status::was_reached), nodes.size());
  if (const double all = to_servers + spared; all > 0)
    summary += fmt::format("; {:.1f} requests/s, {:.0f}% of them to a server", all, 100 * to_servers / all);
  return summary + "\n" + table_of(nodes, "/S", [&](const status::Status& node, std::string_view counter) {
           const auto value = rate(node, counter);
           return value ? fmt::format("{:.1f}", *value) : "-";
         });
}

/// A cluster's members may change, and while its admin address does not answer the last that were known stay.
void follow_members(const Target& target, config::Testbed& testbed) {
  try {
    if (testbed.is_cluster()) testbed = target.read(kWatchPatience);
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): each replica's row will say why
  }
}

void watch(const Target& target, config::Testbed testbed, bool as_json) {
  io::Loop loop;
  bool interrupted = false;
  loop.on_signals({SIGINT, SIGTERM}, [&](int /*signal*/) { interrupted = true; });
  Nodes before;
  Time then = loop.now();
  do {
    const Time now = loop.now();
    if (!before.empty()) follow_members(target, testbed);
    Nodes nodes = client::AdminClient(testbed, kWatchPatience).status();
    as_json ? print_now(status::to_json(nodes) + "\n") : show_frame(rates(before, nodes, now - then));
    before = std::move(nodes);
    then = now;
  } while (!loop.run_until([&] { return interrupted; }, kWatchPause));
}

}  // namespace

int status(const StatusOptions& options) {
  const config::Testbed testbed = options.target.read();
  if (options.watch) {
    watch(options.target, testbed, options.json);
    return 0;
  }
  const Nodes nodes = client::AdminClient(testbed).status();
  fmt::print("{}", options.json ? status::to_json(nodes) + "\n" : totals(nodes));
  return std::ranges::any_of(nodes, &status::Status::was_reached) ? 0 : 1;
}

}  // namespace hc::cli
