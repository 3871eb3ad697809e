// Runs Network A as 15 processes before an embedded server, and changes its heuristic under traffic.
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <fstream>

#include "base/error.hpp"
#include "client/admin_client.hpp"
#include "examples/demo/network_a.hpp"
#include "examples/demo/traffic.hpp"
#include "io/child.hpp"
#include "overlay/mesh/token.hpp"

namespace hopcache::demo {
namespace {

namespace fs = std::filesystem;

constexpr std::array<const char*, 3> kHeuristics{"threshold-push", "leave-copy-everywhere", "marginal"};
/// The requests between one line of progress and the next. The last span of each act is its result.
constexpr std::array<std::uint64_t, 7> kFirstSpans{5, 15, 30, 150, 500, 1300, 3000};
constexpr std::array<std::uint64_t, 3> kLaterSpans{500, 1500, 3000};

class Demo {
 public:
  explicit Demo(const fs::path& folder)
      : file_(folder / "network-a.toml"),
        network_(server_.address(), kHeuristics.front(), "200kB"),
        traffic_(loop_, network_.edges) {
    std::ofstream(file_) << network_.testbed;
  }

  int run() {
    fmt::print(
        "Network A: an origin node, 2 upper and 4 lower nodes that may keep 200 kB each, and 8 edges.\n"
        "Clients ask the edges for {} pages of 4 kB, from a server at http://{}.\n",
        kPages, server_.address().text());
    io::Child up(command({"up", file_, "--log-level", "error"}));
    await_ready(up);
    std::vector<Figures> results{watch(kFirstSpans)};
    for (const char* heuristic : std::span(kHeuristics).subspan(1)) {
      load(heuristic);
      results.push_back(watch(kLaterSpans));
    }

    fmt::print("\n{:<24}{:>16}{:>12}\n", "heuristic", "origin's share", "mean hops");
    fmt::print("{:<24}{:>15.0f}%{:>12.2f}\n", "(before any cache)", first_.origin_percent(),
               first_.mean_hops());
    for (std::size_t act = 0; act < results.size(); ++act) {
      fmt::print("{:<24}{:>15.0f}%{:>12.2f}\n", kHeuristics.at(act), results[act].origin_percent(),
                 results[act].mean_hops());
    }
    const int status = up.stop();
    fmt::print("\n{} requests, {} failed. All nodes have stopped.\n", total_.requests, total_.failed);
    return status == 0 && total_.failed == 0 ? 0 : 1;
  }

 private:
  static std::vector<std::string> command(std::vector<std::string> arguments) {
    std::string shown = "hopcache";
    for (const std::string& argument : arguments) shown += " " + fs::path(argument).filename().string();
    fmt::print("\n$ {}\n", shown);
    arguments.insert(arguments.begin(), fs::read_symlink("/proc/self/exe").parent_path() / "hopcache");
    return arguments;
  }

  void await_ready(io::Child& up) {
    while (!up.wait(std::chrono::milliseconds(200))) {
      if (!fs::exists(mesh::token_path())) continue;
      const client::AdminClient admin(mesh::read_testbed(file_));
      if (admin.is_ready(admin.status())) return;
    }
    throw Error("the nodes did not start");
  }

  void load(const std::string& heuristic) {
    io::Child load(command({"load", heuristic, "--testbed", file_}));
    while (!load.status()) total_ += traffic_.run(10);
    if (load.status() != 0) throw Error("the load failed");
  }

  Figures watch(std::span<const std::uint64_t> spans) {
    const client::AdminClient admin(mesh::read_testbed(file_));
    fmt::print("\n{:>10}{:>18}{:>13}{:>13}{:>16}\n", "requests", "caches installed", "upper pages",
               "lower pages", "origin's share");
    Figures figures;
    for (const std::uint64_t span : spans) {
      figures = traffic_.run(span);
      if (total_.requests == 0) first_ = figures;
      total_ += figures;
      int installed = 0;
      std::array<std::uint64_t, 4> pages{};
      for (const mesh::Status& node : admin.status()) {
        installed += node.cache_installed ? 1 : 0;
        pages.at(static_cast<std::size_t>(level_of(node.name))) += node.objects;
      }
      constexpr double kPercentPerMark = 5;
      fmt::print("{:>10}{:>13} of 6{:>13}{:>13}{:>15.0f}%  {}\n", total_.requests, installed, pages[2],
                 pages[1], figures.origin_percent(),
                 std::string(static_cast<std::size_t>(figures.origin_percent() / kPercentPerMark), '#'));
    }
    return figures;
  }

  std::string file_;
  io::Loop loop_;
  io::HttpServer server_{loop_, {"127.0.0.1", 0}, serve_page};
  NetworkA network_;
  Traffic traffic_;
  Figures first_;
  Figures total_;
};

}  // namespace
}  // namespace hopcache::demo

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("usage: hopcache-demo FOLDER, where its testbed file will be written\n",
               stderr);  // NOLINT(cert-err33-c)
    return 2;
  }
  setlinebuf(stdout);  // so that its lines and its children's come in order
  try {
    return hopcache::demo::Demo(argv[1]).run();
  } catch (const std::exception& error) {
    std::fputs((std::string(error.what()) + "\n").c_str(), stderr);  // NOLINT(cert-err33-c)
    return 1;
  }
}
