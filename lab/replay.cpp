#include "lab/replay.hpp"

#include <fmt/core.h>

#include <cmath>
#include <list>
#include <random>

#include "base/error.hpp"
#include "base/text.hpp"
#include "client/admin_client.hpp"
#include "http/freshness.hpp"
#include "io/http_call.hpp"
#include "lab/results.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kMostInFlight = 256;
constexpr ByteCount kLargestPage = 256 * kMiB;
constexpr Duration kPatience = std::chrono::minutes(3);

Options with_testbed(const ReplayOptions& options) {
  Options settings = options.settings;
  for (const auto& [key, option] : settings) {
    if (!key.starts_with("trace.") && !http::is_one_of(key, {"warm_up", "sequential", "timeline"})) {
      throw Error(fmt::format(
          "{}: '{}' is not an option of a replay; there are trace.*, warm_up, sequential, timeline",
          option.source, printable(key)));
    }
  }
  settings.try_emplace("trace.columns", Option{"true", "replay"});
  if (const auto writes = settings.find("trace.writes");
      writes != settings.end() && writes->second.text != "false")
    throw Error(writes->second.source + ": a replay sends no writes");
  settings["trace.writes"] = {"false", "replay"};
  settings["topology.file"] = {options.testbed, "--testbed"};
  settings["topology.format"] = {"testbed", "--testbed"};
  return settings;
}

Answer judge(const io::HttpCall& call, ByteCount received, ByteCount size) {
  if (!call.error().empty() || call.head().status != 200 || received != size) return Answer::failed;
  const auto status = call.head().fields.find("Cache-Status").value_or("");
  if (status.ends_with("collapsed")) return Answer::collapsed;
  const auto has = [&](std::string_view part) { return status.find(part) != std::string_view::npos; };
  const bool is_servers = has("; fwd=") && !has("fwd-status=304") && !has("detail=stale-on-error");
  return is_servers ? Answer::origin_hit : Answer::cache_hit;
}

/// The first item of the last member of Cache-Status, which is the edge's.
std::string_view answering_node(const io::HttpHead& head) {
  const auto members = head.fields.members("Cache-Status");
  const std::string_view name = members.empty() ? "" : members.back().substr(0, members.back().find(';'));
  return name.starts_with('"') ? name.substr(1, name.size() - 2) : name;
}

class Replay {
 public:
  explicit Replay(const ReplayOptions& options)
      : options_(options),
        testbed_(config::read_testbed(options.testbed)),
        admin_(testbed_),
        experiment_(with_testbed(options), 1),
        meter_(experiment_, [this] { return totals(); }),
        // Each replay has pages of its own, so that it finds none in a cache already.
        prefix_(fmt::format("/{:x}/", std::random_device()())) {
    for (NodeIndex node = 0; node < experiment_.layout.is_client.size(); ++node) {
      if (experiment_.layout.is_client[node] && !config(node).http)
        throw Error(fmt::format("client '{}' is a node without an http address", config(node).name));
    }
    for (const NodeIndex origin : experiment_.layout.origins)
      stand_in_for(config(origin).sites.front().first_server().address);
    check_pages();
    meter_.leave_out_earlier_faults();
  }

  boost::json::object run() {
    const status::HeuristicStatus heuristic = reached_nodes().front().heuristic;
    if (options_.requests != nullptr) options_.requests->begin_run(heuristic.name);
    start_ = loop_.now();
    experiment_.for_each_demand([this](const Demand& demand) { ask(demand); });
    meter_.mark_last_request();
    wait_until([this] { return calls_.empty(); });

    RunResult result = meter_.finish();
    result.heuristic = heuristic.name;
    result.eviction = eviction_in_force();
    result.notes = notes_;
    if (worst_lag_ > std::chrono::seconds(1) && std::isfinite(options_.speed)) {
      result.notes.push_back(fmt::format("The replay fell up to {:.1f} s behind the speed that was asked.",
                                         to_seconds(worst_lag_)));
    }
    boost::json::object one = run_json(experiment_, result, true);
    one["point_index"] = one["row"] = 0;
    one["label"] = as_utf8(heuristic.name);
    one["point"].emplace_object();
    one["topology"] = topology_json(experiment_);
    boost::json::object document{
        {"format", kResultsFormat}, {"title", "Replay"}, {"command", as_utf8(options_.command)}};
    for (const char* list : {"seeds", "sweep"}) document[list].emplace_array();
    document["runs"].emplace_array().emplace_back(std::move(one));
    return document;
  }

 private:
  struct Call {
    Call(io::Loop& loop, const Address& edge, const io::CallRequest& request, const Demand& given)
        : demand(given), sent(loop.now()), http(loop, edge, request) {}
    Demand demand;
    Time sent;
    io::HttpCall http;
    ByteCount received = 0;
  };

  const config::NodeConfig& config(NodeIndex node) const {
    return testbed_.node(experiment_.layout.network.nodes[node].name);
  }

  void stand_in_for(const Address& server) {
    try {
      const Address address = parse_loopback_address(resolved(server).text());
      servers_.try_emplace(address, loop_, address, [this](const io::HttpHead& head, const std::string&) {
        return serve(head.target);
      });
    } catch (const Error& error) {
      throw Error(fmt::format("replay stands in for the testbed's server, so that address must be free: {}",
                              error.what()));
    }
  }

  std::int64_t max_age(const PageFacts& page) const {
    if (!page.lifetime) return http::kForever / std::chrono::seconds(1);
    return *page.lifetime == Duration(0)
               ? 0
               : std::max<std::int64_t>(std::llround(to_seconds(*page.lifetime) / options_.speed), 1);
  }

  void check_pages() {
    std::size_t distorted = 0;
    for (const PageFacts& page : experiment_.pages) {
      if (page.size > kLargestPage)
        throw Error(fmt::format("page {} has {} bytes; replay serves up to {}", page.target, page.size,
                                kLargestPage));
      if (page.lifetime <= Duration(0)) continue;
      distorted += std::abs(static_cast<double>(max_age(page)) * options_.speed / to_seconds(*page.lifetime) -
                            1) > 0.02
                       ? 1U
                       : 0U;
    }
    if (distorted > 0)
      notes_.push_back(fmt::format(
          "At this speed, whole seconds change the lifetimes of {} pages by over 2%.", distorted));
  }

  io::Reply serve(std::string_view target) const {
    const auto index =
        target.starts_with(prefix_) ? http::parse_digits(target.substr(prefix_.size())) : std::nullopt;
    if (!index || *index >= experiment_.pages.size()) return {.status = 404};
    const PageFacts& page = experiment_.pages[*index];
    io::Reply reply{
        200, {{"Cache-Control", fmt::format("max-age={}", max_age(page))}}, std::string(page.size, 'x')};
    if (page.type != 0) reply.fields.add("Content-Type", experiment_.types[page.type]);
    return reply;
  }

  void ask(const Demand& demand) {
    const Time due = start_ + std::chrono::round<Duration>(demand.time / options_.speed);
    if (due > loop_.now()) loop_.call_at(due, [] {});
    wait_until(
        [&] { return loop_.now() >= due && calls_.size() < (experiment_.sequential ? 1 : kMostInFlight); },
        due - loop_.now());
    worst_lag_ = std::max(worst_lag_, loop_.now() - due);
    while (meter_.next_mark() <= demand.time) meter_.mark();
    meter_.begin(demand);

    const config::SiteConfig& site =
        config(experiment_.layout.origins[experiment_.pages[demand.page].site]).sites.front();
    io::CallRequest request{.target = prefix_ + std::to_string(demand.page),
                            .fields = {{"Host", site.announcement().canonical_host}}};
    if (!demand.columns.empty()) request.fields.add(ee::kColumnsField, demand.columns);
    calls_.emplace_back(loop_, config(demand.client).http->address, request, demand);
    if (options_.progress)
      options_.progress(static_cast<double>(++asked_) / static_cast<double>(experiment_.requests));
  }

  void wait_until(const std::function<bool()>& condition, Duration expected = {}) {
    const auto is_over = [this](Call& call) {
      call.received += call.http.take_body().size();
      if (!call.http.is_done()) return false;
      const ByteCount size = experiment_.pages[call.demand.page].size;
      const Fate fate{judge(call.http, call.received, size), loop_.now() - call.sent};
      meter_.count_answer(call.demand, fate.answer, fate.latency);
      if (options_.requests != nullptr) list(call, fate);
      return true;
    };
    const auto holds = [&] {
      calls_.remove_if(is_over);
      return condition();
    };
    if (!loop_.run_until(holds, std::max(expected, Duration(0)) + kPatience))
      throw Error("the overlay has stopped answering");
    if (options_.requests != nullptr) options_.requests->flush();
  }

  /// A response does not tell its way, so it is taken to have come by the usual route.
  void list(const Call& call, Fate fate) const {
    if (fate.answer != Answer::failed) {
      fate.answered_by = answering_node(call.http.head());
      const auto route = map_->route(config(call.demand.client).name, fate.answered_by);
      fate.hops = route ? route->hops : 0;
    }
    options_.requests->add(experiment_, call.demand, fate);
  }

  std::vector<status::Status> reached_nodes() const {
    std::vector<status::Status> nodes = admin_.status();
    for (const status::Status& node : nodes) {
      if (!node.was_reached())
        throw Error(
            fmt::format("node '{}' cannot be reached: {}; is the testbed up?", node.name, node.error));
    }
    return nodes;
  }

  std::string eviction_in_force() const {
    for (const status::Status& node : reached_nodes()) {
      if (node.capacity > 0) return node.eviction;
    }
    return std::string(ee::kEvictions.front());
  }

  Totals totals() const {
    const Layout& layout = experiment_.layout;
    Totals result{std::vector<NodeTotals>(layout.network.nodes.size()),
                  std::vector<ByteCount>(layout.network.links.size())};
    for (const status::Status& node : reached_nodes()) {
      const NodeIndex index = layout.require(node.name, "the testbed");
      // A node of an earlier release lacks some counters.
      const auto count = [&](const char* name) {
        return node.counters.contains(name) ? node.counters.at(name) : 0;
      };
      for (const auto& [name, numbers] : node.observed) result.observed[name].add(numbers);
      result.nodes[index] = {node.counters.at("requests"),
                             node.counters.at("hits"),
                             node.counters.at("server_requests"),
                             node.measures,
                             {count("sibling_hits"), count("false_hits"), count("forwards_looped"),
                              count("forwards_failed"), count("budget_spent")},
                             node.counters.at("hook_faults"),
                             node.counters.at("programs_disabled"),
                             node.objects,
                             node.bytes};
      layout.add_to_links(index, node.received, result.link_bytes);
    }
    return result;
  }

  const ReplayOptions& options_;
  config::Testbed testbed_;
  client::AdminClient admin_;
  Experiment experiment_;
  std::shared_ptr<const mesh::Topology> map_ =
      options_.requests != nullptr ? experiment_.layout.map() : nullptr;
  RunMeter meter_;
  std::string prefix_;
  std::vector<std::string> notes_;
  io::Loop loop_;
  std::map<Address, io::HttpServer> servers_;
  std::list<Call> calls_;
  Time start_;
  Duration worst_lag_{};
  std::uint64_t asked_ = 0;
};

}  // namespace

boost::json::object replay(const ReplayOptions& options) { return Replay(options).run(); }

}  // namespace hc::lab
