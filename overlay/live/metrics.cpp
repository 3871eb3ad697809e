#include "overlay/live/metrics.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <set>

#include "base/descriptors.hpp"
#include "base/text.hpp"

namespace hc::live {
namespace {

using Labels = std::initializer_list<std::pair<std::string_view, std::string_view>>;

class Exposition {
 public:
  /// Begins a metric. Without a `type` it is a counter if its name ends in "_total", and else a gauge.
  Exposition& metric(std::string name, std::string_view help, std::string_view type = {}) {
    name_ = std::move(name);
    if (type.empty()) type = name_.ends_with("_total") ? "counter" : "gauge";
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, type);
    return *this;
  }

  template <class Number>
  void sample(Number value, Labels labels = {}, std::string_view suffix = {}) {
    text_.append(name_).append(suffix);
    char before = '{';
    for (const auto& [name, text] : labels)
      text_ += fmt::format("{}{}=\"{}\"", std::exchange(before, ','), name, escaped(text));
    text_ += fmt::format("{} {}\n", before == '{' ? "" : "}", +value);
  }

  std::string take() { return std::move(text_); }

 private:
  /// `printable` leaves no line break, so only quotes and backslashes remain to be escaped.
  static std::string escaped(std::string_view text) {
    std::string result;
    for (const char c : printable(text)) {
      if (c == '"' || c == '\\') result += '\\';
      result += c;
    }
    return result;
  }

  std::string name_;
  std::string text_;
};

void add_heuristics(Exposition& out, const status::Status& status) {
  auto sites = status.sites;
  sites[""] = status.heuristic;
  const auto for_each_site = [&](auto figure) {
    for (const auto& [site, heuristic] : sites) {
      out.sample(figure(heuristic), {{"site", site},
                                     {"heuristic", heuristic.name},
                                     {"fingerprint", to_hex(view(heuristic.fingerprint))}});
    }
  };
  out.metric("hopcache_heuristic_info", "What each site runs. The empty site stands for all the others.");
  for_each_site([](const status::HeuristicStatus& /*heuristic*/) { return 1; });
  out.metric("hopcache_heuristic_faults_total", "The faults of a heuristic since it was loaded.");
  for_each_site([](const status::HeuristicStatus& heuristic) { return heuristic.faults; });
  out.metric("hopcache_heuristic_disabled", "1 if a heuristic is no longer called, because of its faults.");
  for_each_site([](const status::HeuristicStatus& heuristic) { return heuristic.disabled; });
  out.metric("hopcache_deployment_version",
             "Grows with each load and rollback; the same on nodes that agree.")
      .sample(status.deployment.version);
}

void add_sites(Exposition& out, const status::Status& status) {
  out.metric("hopcache_rules_info", "The rules of each site that has some; 0 while the node lacks them.");
  for (const auto& [site, rules] : status.rules)
    out.sample(!rules.is_lacking,
               {{"site", site}, {"rules", rules.name}, {"fingerprint", to_hex(view(rules.fingerprint))}});
  out.metric("hopcache_certificate_expiry_seconds", "The time until each HTTPS certificate expires.");
  for (const auto& [file, name, seconds_left] : status.certificates)
    out.sample(seconds_left, {{"file", file}, {"name", name}});
  const auto for_each_server = [&](auto figure) {
    for (const ee::ServerHealth& server : status.servers)
      out.sample(server.*figure,
                 {{"site", server.site}, {"group", server.group}, {"server", server.address}});
  };
  out.metric("hopcache_server_up", "Whether each of the node's servers is in use, or has been ejected.");
  for_each_server(&ee::ServerHealth::is_up);
  out.metric("hopcache_server_attempts_total", "The requests that have been given to each server.");
  for_each_server(&ee::ServerHealth::requests);
  out.metric("hopcache_server_failures_total", "The requests and health checks that each server has failed.");
  for_each_server(&ee::ServerHealth::failures);
}

void add_cache(Exposition& out, const status::Status& status) {
  out.metric("hopcache_cache_installed", "1 once the node has been asked to keep a page.")
      .sample(status.cache_installed);
  out.metric("hopcache_cache_objects", "Pages held.").sample(status.objects);
  out.metric("hopcache_cache_bytes", "The memory, or the room on disk, that the pages take.")
      .sample(status.bytes);
  out.metric("hopcache_cache_capacity_bytes", "The most that they may take.").sample(status.capacity);
  if (!status.disk) return;
  const pages::DiskStatus& disk = *status.disk;
  out.metric("hopcache_disk_size_bytes", "The most that the disk's files may take.").sample(disk.size);
  out.metric("hopcache_disk_usable_bytes", "The part of that size for which the file system has room.")
      .sample(disk.usable);
  out.metric("hopcache_disk_used_bytes", "What the files take, with their dead records.").sample(disk.used);
  out.metric("hopcache_disk_memory_bytes", "The memory that the busiest pages take.")
      .sample(disk.memory_used);
  out.metric("hopcache_disk_stored_bytes_total", "The bytes of the pages that were given to the disk.")
      .sample(disk.stored);
  out.metric("hopcache_disk_written_bytes_total", "All that was written for them.").sample(disk.written);
  out.metric("hopcache_disk_write_amplification", "The ratio of those two, since the start.")
      .sample(disk.write_amplification());
  out.metric("hopcache_disk_restoring", "1 while the index of an earlier run is being read.")
      .sample(disk.is_restoring);
  out.metric("hopcache_disk_failing", "1 while the disk takes no pages.").sample(!disk.failure.empty());
}

void add_traffic(Exposition& out, const status::Status& status) {
  std::set<ee::NodeName> known(status.neighbours.begin(), status.neighbours.end());
  for (const auto& [name, bytes] : status.received) known.insert(name);
  out.metric("hopcache_link_up", "Whether the link is up, for each neighbour that the node has had.");
  for (const ee::NodeName& name : known)
    out.sample(std::ranges::count(status.neighbours, name), {{"neighbour", name}});
  out.metric("hopcache_link_received_bytes_total", "The traffic that has come from each neighbour.");
  for (const auto& [name, bytes] : status.received) out.sample(bytes, {{"neighbour", name}});
  out.metric("hopcache_routes", "Other nodes that can be reached.").sample(status.routes.size());
  if (status.cluster) {
    out.metric("hopcache_cluster_replicas", "The replicas that this one has links to, and itself.")
        .sample(status.neighbours.size() + 1);
    out.metric("hopcache_cluster_unlinked", "The addresses of peers to which it has no link.")
        .sample(status.cluster->unlinked.size());
  }
  out.metric("hopcache_transfers", "Requests in flight, in and out.").sample(status.transfers);
  out.metric("hopcache_buffered_bytes", "Their body bytes in memory.").sample(status.buffered);
  out.metric("hopcache_traffic_total", "Bytes received, each times its link's cost.")
      .sample(status.measures.traffic);
  out.metric("hopcache_delivery_cost_total", "The node's part in the cost of delivering pages.")
      .sample(status.measures.delivery_cost);
  out.metric("hopcache_holding_cost_total", "The node's part in the cost of holding copies.")
      .sample(status.measures.holding_cost);
}

void add_observed(Exposition& out, const status::Status& status) {
  if (status.observed.empty()) return;
  out.metric("hopcache_observed", "What programs have given to node:observe since they were loaded.",
             "summary");
  for (const auto& [name, numbers] : status.observed) {
    const std::vector<double> percentiles = numbers.percentiles();
    for (const auto& [quantile, percent] : {std::pair("0.5", 50U), {"0.9", 90U}, {"0.99", 99U}})
      out.sample(percentiles[percent], {{"name", name}, {"quantile", quantile}});
    out.sample(numbers.sum(), {{"name", name}}, "_sum");
    out.sample(numbers.count(), {{"name", name}}, "_count");
  }
}

/// Under the names that all Prometheus clients use. What the system will not tell is left out.
void add_process(Exposition& out) {
  out.metric("process_cpu_seconds_total", "Processor time, of all threads.")
      .sample(static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
  const auto most_descriptors = sysconf(_SC_OPEN_MAX);
  const DescriptorReserve reserve(DescriptorReserve::For::admin);
  long mapped = 0;
  long resident = 0;
  if (std::ifstream("/proc/self/statm") >> mapped >> resident) {
    out.metric("process_resident_memory_bytes", "Resident memory.").sample(resident * sysconf(_SC_PAGESIZE));
  }
  // Since Linux 6.2 the folder's size is the count, which spares walking it on a node with many clients.
  constexpr const char* kDescriptors = "/proc/self/fd";
  struct stat folder{};
  std::error_code unreadable;
  const auto open =
      stat(kDescriptors, &folder) == 0 && folder.st_size > 0
          ? folder.st_size
          : std::distance(std::filesystem::directory_iterator(kDescriptors, unreadable), {}) - 1;
  if (!unreadable) out.metric("process_open_fds", "Open file descriptors.").sample(open);
  out.metric("process_max_fds", "The most that it may open.").sample(most_descriptors);
}

}  // namespace

std::string metrics_text(const status::Status& status) {
  Exposition out;
  out.metric("hopcache_node_info", "The node's name and eviction.")
      .sample(1, {{"node", status.name}, {"eviction", status.eviction}});
  add_heuristics(out, status);
  add_sites(out, status);
  add_cache(out, status);
  add_traffic(out, status);
  add_observed(out, status);
  for (const auto& [name, count] : status.counters) {
    out.metric(fmt::format("hopcache_{}_total", name), fmt::format("Events that the node logs as {}.", name))
        .sample(count);
  }
  add_process(out);
  return out.take();
}

}  // namespace hc::live
