// Runs Network A as 15 processes before an embedded server, changes its heuristic under traffic, and has
// it advise itself.
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <boost/json/parse.hpp>
#include <csignal>
#include <fstream>
#include <iostream>

#include "base/error.hpp"
#include "base/file.hpp"
#include "client/admin_client.hpp"
#include "examples/demo/network_a.hpp"
#include "examples/demo/traffic.hpp"
#include "io/child.hpp"
#include "overlay/credentials/token.hpp"

namespace hc::demo {
namespace {

namespace fs = std::filesystem;

constexpr std::array<const char*, 3> kHeuristics{"threshold-push", "leave-copy-everywhere", "marginal"};
/// The requests between one line of progress and the next. The last span of each act is its result.
constexpr std::array<std::uint64_t, 7> kFirstSpans{5, 15, 30, 150, 500, 1300, 3000};
constexpr std::array<std::uint64_t, 3> kLaterSpans{500, 1500, 3000};
constexpr std::uint64_t kRecorded = 6000;

class Demo {
 public:
  Demo(const fs::path& folder, bool stays)
      : stays_(stays),
        file_(folder / "network-a.toml"),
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
    if (stays_) fmt::print("\nWatch it at {}\n", page_address());
    std::string table = row(kHeuristics.front(), watch(kFirstSpans));
    for (const char* heuristic : std::span(kHeuristics).subspan(1)) {
      load(heuristic);
      table += row(heuristic, watch(kLaterSpans));
    }
    fmt::print("\n{:<24}{:>12}{:>16}{:>14}\n", "heuristic", "mean hops", "origin's share", "as simulated");
    fmt::print("{:<24}{:>12.2f}{:>15.0f}%\n{}", "(before any cache)", first_.mean_hops(),
               first_.origin_percent(), table);
    advise();
    if (stays_) stay(up);
    const int status = stop(up);
    fmt::print("\n{} requests, {} failed. All nodes have stopped.\n", total_.requests, total_.failed);
    return status == 0 && total_.failed == 0 ? 0 : 1;
  }

 private:
  static std::vector<std::string> command(std::vector<std::string> arguments) {
    std::string shown = "hopcache";
    for (const std::string& argument : arguments) shown += " " + fs::path(argument).filename().string();
    fmt::print("\n$ {}\n", shown);
    arguments.insert(arguments.begin(), program());
    return arguments;
  }

  static std::string program() { return fs::read_symlink("/proc/self/exe").parent_path() / "hopcache"; }

  std::string row(std::string_view heuristic, const Figures& figures) const {
    return fmt::format("{:<24}{:>12.2f}{:>15.0f}%{:>13.0f}%\n", heuristic, figures.mean_hops(),
                       figures.origin_percent(), 100 * simulated_origin_load(figures.requests));
  }

  /// Puts the same requests and loads through the simulator, and reads its figure for the latest ones.
  double simulated_origin_load(std::uint64_t latest) const {
    const fs::path folder = fs::path(file_).parent_path();
    std::ofstream(folder / "trace.csv") << traffic_.trace(page_footprint_);
    std::ofstream(folder / "scenario.toml") << fmt::format(
        "heuristics = ['{}']\ntopology.file = 'network-a.toml'\ntrace.file = 'trace.csv'\nwarm_up = "
        "'{}ms'\nevents = [{}]\n",
        kHeuristics.front(), traffic_.asked() - latest, events_);
    const io::Descriptor output(creat((folder / "results.json").c_str(), S_IRUSR | S_IWUSR));
    if (io::Child({program(), "sim", folder / "scenario.toml", "--json"}, output.get())
            .wait(std::chrono::minutes(5)) != 0) {
      throw Error("the simulation failed");
    }
    return boost::json::parse(read_file(folder / "results.json", kMiB))
        .at("results")
        .at(0)
        .at("origin_load")
        .to_number<double>();
  }

  std::string page_address() const {
    return fmt::format("http://{}/#token={}",
                       config::read_testbed(file_).node("origin").admin->address.text(),
                       credentials::read_token());
  }

  /// The user may stop nodes meanwhile, so these requests are counted apart.
  void stay(io::Child& up) {
    loop_.on_signals({SIGINT, SIGTERM, SIGHUP}, [this](int /*signal*/) { stays_ = false; });
    fmt::print(
        "\nTraffic goes on until you press Ctrl-C. Watch it at\n\n  {0}\n\nand try, in another terminal:\n\n"
        "  export HOPCACHE_TOKEN_FILE={1}\n  {2} load threshold-push --testbed {3}\n"
        "  {2} status --watch --testbed {3}\n",
        page_address(), credentials::token_path().string(), program(), file_);
    traffic_.settle();
    Figures figures;
    // Ctrl-C reaches the nodes too, so what was under way at that moment does not count.
    for (Figures latest; stays_ && !up.status(); latest = traffic_.run(1)) figures += latest;
    fmt::print("\nWhile it stayed: {} requests, {} failed. Before that:", figures.requests, figures.failed);
  }

  /// The nodes first finish the requests that are under way, so the server must go on answering.
  int stop(io::Child& up) {
    up.signal(SIGTERM);
    const Time deadline = loop_.now() + std::chrono::seconds(10);
    while (!up.status() && loop_.now() < deadline)
      loop_.run_until([] { return false; }, std::chrono::milliseconds(10));
    return up.stop(Duration(0));
  }

  void await_ready(io::Child& up) {
    while (!up.wait(std::chrono::milliseconds(200))) {
      if (!fs::exists(credentials::token_path())) continue;
      const client::AdminClient admin(config::read_testbed(file_));
      if (admin.is_ready(admin.status())) return;
    }
    throw Error("the nodes did not start");
  }

  int finish_amid_traffic(io::Child& child) {
    while (!child.status()) total_ += traffic_.run(10);
    return child.status().value_or(1);
  }

  void advise() {
    const fs::path recording = fs::path(file_).replace_filename("recording.csv");
    fmt::print(
        "\nNow suppose that the origin's share is what you pay for. The overlay can work out what to run.\n");
    io::Child recorder(command({"record", "--testbed", file_, "-o", recording}));
    while (!recorder.status() && !fs::exists(recording)) total_ += traffic_.run(10);
    total_ += traffic_.run(kRecorded);
    recorder.signal(SIGINT);
    if (finish_amid_traffic(recorder) != 0) throw Error("the recording failed");
    io::Child adviser(command({"advise", "--testbed", file_, "--trace", recording, "--apply"}));
    if (finish_amid_traffic(adviser) > 1) throw Error("the advice failed");
  }

  void load(const std::string& heuristic) {
    io::Child load(command({"load", heuristic, "--testbed", file_}));
    if (finish_amid_traffic(load) != 0) throw Error("the load failed");
    events_ += fmt::format("{{ at = '{}ms', load = '{}' }},", traffic_.asked(), heuristic);
  }

  Figures watch(std::span<const std::uint64_t> spans) {
    const client::AdminClient admin(config::read_testbed(file_));
    fmt::print("\n{:>10}{:>18}{:>13}{:>13}{:>16}\n", "requests", "caches installed", "upper pages",
               "lower pages", "origin's share");
    Figures figures;
    for (const std::uint64_t span : spans) {
      figures = traffic_.run(span);
      if (total_.requests == 0) first_ = figures;
      total_ += figures;
      int installed = 0;
      std::array<std::uint64_t, 4> pages{};
      for (const status::Status& node : admin.status()) {
        if (node.objects > 0) page_footprint_ = node.bytes / node.objects;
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

  bool stays_;
  std::string file_;
  io::Loop loop_;
  io::HttpServer server_{loop_, {"127.0.0.1", 0}, serve_page};
  NetworkA network_;
  Traffic traffic_;
  /// For the simulator: the loads so far, and what a page takes of a live cache.
  std::string events_;
  ByteCount page_footprint_ = 1;
  Figures first_;
  Figures total_;
};

}  // namespace
}  // namespace hc::demo

int main(int argc, char** argv) {
  const bool stays = argc == 3 && std::string_view(argv[2]) == "--stay";
  if (argc != 2 && !stays) {
    std::cerr << "usage: hopcache-demo FOLDER [--stay]; its testbed file will be written in FOLDER\n";
    return 2;
  }
  setlinebuf(stdout);  // so that its lines and its children's come in order
  try {
    return hc::demo::Demo(argv[1], stays).run();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
