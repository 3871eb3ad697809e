#include "tests/support/soak.hpp"

#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <fstream>

#include "client/admin_client.hpp"

namespace hc::test {
namespace {

constexpr std::string_view kLinks = R"(links = [
  { between = ["origin1", "core1"] }, { between = ["core1", "edge1"] },
  { between = ["origin2", "core2"] }, { between = ["core2", "edge2"] },
  { between = ["origin1", "core2"], cost = 3 }, { between = ["core1", "edge2"], cost = 3 },
  { between = ["origin2", "core1"], cost = 3 }, { between = ["core2", "edge1"], cost = 3 },
]
)";

constexpr std::array kShipped{
    "leave-copy-everywhere", "leave-copy-down", "threshold-push", "marginal", "prob-cache", "crrp"};

Soak::Sample sample_of(pid_t pid) {
  std::ifstream statm(fmt::format("/proc/{}/statm", pid));
  double size = 0;
  double resident = 0;
  REQUIRE(statm >> size >> resident);
  // A disk keeps its regions open, and has more of them as it fills. One that was removed does count.
  double descriptors = 0;
  for (const auto& entry : std::filesystem::directory_iterator(fmt::format("/proc/{}/fd", pid))) {
    std::error_code closed;
    const std::string file = std::filesystem::read_symlink(entry, closed);
    if (file.find("/disk/") == std::string::npos || file.ends_with("(deleted)")) ++descriptors;
  }
  return {resident * static_cast<double>(getpagesize()) / kMiB, descriptors};
}

}  // namespace

Soak::Soak(std::uint64_t seed, SoakGround ground) : ground_(std::move(ground)), random_(seed), site_(seed) {
  write_testbed();
  const Ran keys = run_hopcache({"keys", file_});
  INFO(keys.errors);
  REQUIRE(keys.status == 0);
  for (std::size_t node = 0; node < kNames.size(); ++node) start(static_cast<Node>(node));
  eventually([&] { return is_settled(); });
  for (const auto& node : nodes_) UNSCOPED_INFO(node->errors());
  REQUIRE(is_settled());
  for (const auto& [node, edge] : edges_) {
    clients_.start(edge, seed, ground_.pause);
    for (int viewer = 0; viewer < 2; ++viewer) viewers_.start(edge, seed, ground_.pause);
  }
  let_requests_pass();
}

void Soak::write_testbed() {
  const std::string server = ground_.publish(site_.server());
  std::string twins;
  for (const Origin& twin : viewers_.servers().twins()) twins += "'" + ground_.publish(twin) + "', ";
  std::string text = fmt::format("heuristic = '{}'\n{}[limits]\n{}\n", heuristic_, kLinks, ground_.limits);
  for (std::size_t node = 0; node < kNames.size(); ++node) {
    const Address overlay = ground_.new_address(node);
    hosts_.at(node) = overlay.host;
    text += fmt::format("[nodes.{}]\noverlay = '{}'\nadmin = '{}'\n", kNames.at(node), overlay.text(),
                        ground_.new_address(node).text());
    // core2 has no state, and must catch up from its neighbours.
    if (node != core2) text += fmt::format("state = 'state/{}'\n", kNames.at(node));
    if (node == origin1 || node == origin2) {
      text += fmt::format("cache = '0'\nsites = {{ '*' = '{}', '{}' = {{ server = [{}] }} }}\n", server,
                          SoakViewers::kHost, twins);
      continue;
    }
    // One core and one edge have disks, so crashes find their pages at every stage of being written.
    text += node == core1 || node == edge2
                ? "cache = '4MiB'\n"
                : fmt::format("cache = '1MiB'\ndisk = '8MiB'\ndisk_path = 'disk/{}'\n", kNames.at(node));
    if (node == edge1 || node == edge2) {
      const Address& http = edges_[static_cast<Node>(node)].address = ground_.new_address(node);
      text += fmt::format("http = '{}'\nthreads = {}\n", http.text(), node == edge1 ? 2 : 1);
    }
  }
  file_ = scratch_.write("soak.toml", text);
}

void Soak::start(Node node) {
  nodes_.at(node) = std::make_unique<Process>(
      ground_.on_host(node, {kHopcache, "node", "--testbed", file_, "--name", kNames.at(node)}));
}

void Soak::kill(Node node) {
  INFO("killing " << kNames.at(node));
  faults_.begin();
  if (edges_.contains(node)) edges_[node].killed.begin();
  nodes_.at(node)->child().signal(SIGKILL);
  REQUIRE(nodes_.at(node)->child().wait(1min) == 128 + SIGKILL);
  load();
  let_requests_pass();
  start(node);
  if (edges_.contains(node)) {
    REQUIRE(eventually([&] { return is_settled(); }));
    edges_[node].killed.end();
  }
  recover();
}

double Soak::freeze(Node node) {
  INFO("freezing " << kNames.at(node));
  // A frozen node would keep `load` waiting.
  load();
  faults_.begin();
  const auto began = std::chrono::steady_clock::now();
  nodes_.at(node)->child().signal(SIGSTOP);
  const double seconds = time_probe(node, began);
  let_requests_pass();
  nodes_.at(node)->child().signal(SIGCONT);
  recover();
  return seconds;
}

double Soak::cut(Node upper, Node lower) {
  INFO("cutting " << kNames.at(upper) << "-" << kNames.at(lower));
  faults_.begin();
  const auto began = std::chrono::steady_clock::now();
  ground_.silence(lower, hosts_.at(upper));
  const double seconds = time_probe(lower, began);
  CHECK(eventually([&] { return std::ranges::count(status().at(lower).neighbours, kNames.at(upper)) == 0; }));
  load();
  let_requests_pass();
  ground_.silence(lower, "");
  recover();
  return seconds;
}

double Soak::time_probe(Node node, std::chrono::steady_clock::time_point since) {
  clients_.probe(edges_[node <= edge1 ? edge1 : edge2]);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - since).count();
}

void Soak::recover() {
  REQUIRE(eventually([&] { return is_settled(); }));
  faults_.end();
  load();
  let_requests_pass();
  for (const Node node : kSurvivors) samples_[node].push_back(sample_of(nodes_.at(node)->child().pid()));
}

// Every other one is a program that no node has seen, so that old ones must be discarded.
void Soak::load() {
  std::string program = heuristic_ = kShipped.at(random_() % kShipped.size());
  if (++loads_ % 2 == 1) {
    heuristic_ = fmt::format("soak-{}", loads_);
    program = scratch_.write(
        "soak.lua", fmt::format(R"(return {{ name = "{}", eviction = "{}", on_data = function(node, data)
      if node.can_cache and node:tally(data, 1, 60) > 1 then node:store(data) end end }})",
                                heuristic_, random_() % 2 == 0 ? "lru" : "s3-fifo"));
  }
  const Ran loaded = run_hopcache({"load", program, "--testbed", file_});
  INFO(loaded.errors);
  CHECK(loaded.status == 0);
}

void Soak::let_requests_pass() {
  const std::uint64_t due = counts().served + ground_.requests_per_phase;
  const bool passed = eventually([&] { return counts().served >= due; });
  INFO(counts().examples);
  REQUIRE(passed);
}

std::vector<status::Status> Soak::status() const {
  return client::AdminClient(config::read_testbed(file_)).status();
}

bool Soak::is_settled() const {
  // Asking is dear, with a handshake for each node.
  std::this_thread::sleep_for(50ms);
  const client::AdminClient admin(config::read_testbed(file_));
  const auto nodes = admin.status();
  return admin.is_ready(nodes) &&
         std::ranges::all_of(nodes, [&](const auto& node) { return node.heuristic.name == heuristic_; });
}

void Soak::finish() {
  clients_.stop();
  viewers_.stop();
  const auto is_idle = [](const status::Status& node) {
    return node.was_reached() && node.transfers == 0 && node.buffered == 0;
  };
  CHECK(eventually([&] { return std::ranges::all_of(status(), is_idle); }));
  for (const status::Status& node : status()) {
    INFO(node.name);
    CHECK(node.transfers == 0);
  }
  for (const auto& node : nodes_) {
    const int exit_status = node->child().stop(1min);
    INFO(node->errors());
    CHECK(exit_status == 0);
  }
}

}  // namespace hc::test
