// Many whole nodes in one process, on virtual time, linked through the real link protocol.
#pragma once

#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ee/counters.hpp"
#include "ee/faces.hpp"
#include "ee/limits.hpp"
#include "ee/site_policy.hpp"
#include "lab/virtual_clock.hpp"
#include "overlay/status/status.hpp"
#include "tests/support/simulated_disk.hpp"

namespace hc::mesh {
class Node;
}

namespace hc::test {

using namespace std::chrono_literals;
using Names = std::vector<std::string>;

ee::CodePtr lua(std::string_view source, ee::Parameters parameters = {});
ee::CodePtr shipped(std::string_view name, ee::Parameters parameters = {});
/// Bytes that differ from place to place, so that any mix-up shows.
std::string pattern(std::size_t size, unsigned seed = 0);

/// What the scripted server does with a request.
struct Served {
  http::Fields fields{{"Cache-Control", "max-age=60"}};
  std::string body = "page";
  unsigned status = 200;
  Duration delay{};
  bool declares_length = true;
  /// It fails after this many body bytes, or before the head if that is 0.
  std::optional<std::size_t> fails_after{};
};

/// One request of a client, and what has come of it so far.
struct Asked {
  std::optional<ee::Data> head;
  std::string body;
  std::optional<ee::Abort> abort;
  bool whole = false;
  Time started;
  Time ended;
  /// While it is stalled, it gives no credit.
  bool stalled = false;
  ByteCount owed = 0;
  std::string via;
  ee::TransferId id{};

  bool is_over() const { return whole || abort; }
  unsigned status() const { return head ? head->http->status : abort ? ee::status_for(abort->failure) : 0; }
  std::string answered_by() const { return head ? head->answered_by : "nobody"; }
  std::string field(std::string_view name) const {
    return std::string(head->http->fields.find(name).value_or(""));
  }
};

struct Plan {
  /// Such as "origin-core core-edge", with ":COST" after a link if it is not 1. Names that start with
  /// "origin" are origin nodes, and those with "edge" edges. Neither has a cache, unless `caches` says so.
  std::string links = "origin-core core-edge";
  ee::CodePtr heuristic = shipped("leave-copy-everywhere");
  std::map<std::string, ByteCount> caches{};
  /// The one site of each origin node, if it is not "*".
  std::map<std::string, std::string> sites{};
  ee::SitePolicy policy{};
  Duration link_delay = 1ms;
  /// Heartbeats are rare, so that hours pass quickly.
  ee::Limits limits{.link_timeout = 6h};
  /// These nodes wait for `start`.
  Names absent{};
  /// Of every site, as its origin nodes announce them.
  ee::CodePtr rules{};
  /// By node: its disk, which must outlive the overlay, and the size. With 0 it holds only the node's purges.
  std::map<std::string, std::pair<SimulatedDisk*, ByteCount>> disks{};
  ByteCount disk_write_rate = 0;
  bool slices = false;
  /// Every node is a cluster's replica.
  bool is_cluster = false;
};

/// Replicas called r1, r2 and so on, of which the first `running` are started.
Plan cluster_of(int replicas, int running, ByteCount cache = 64 * kMiB);

inline constexpr const char* kNetworkA =
    "origin-a origin-b a-a1 a-a2 b-b1 b-b2 a1-edge1 a1-edge2 a2-edge3 a2-edge4 b1-edge5 b1-edge6 b2-edge7 "
    "b2-edge8";

class Overlay {
 public:
  explicit Overlay(Plan plan = {});
  Overlay(const Overlay&) = delete;
  Overlay& operator=(const Overlay&) = delete;
  ~Overlay();

  std::function<Served(const http::Request&)> server = [](const http::Request&) { return Served{}; };
  /// All that the servers have been asked, in order.
  std::vector<ee::Request> served;
  /// Body bytes that the servers have sent.
  ByteCount bytes_served = 0;
  /// What programs have delivered to the clients, by node.
  std::map<std::string, std::vector<ee::Custom>> deliveries;
  /// Sees every capsule that is sent on a link, and may change it. False loses it.
  std::function<bool(const std::string& from, const std::string& to, ee::Capsule&)> tap;

  /// Starts a request for `page`, which is a path on the default site or a host and a path.
  Asked& ask(const std::string& via, const std::string& page, http::Fields fields = {},
             std::string method = "GET");
  /// Also waits for its end.
  Asked& get(const std::string& via, const std::string& page, http::Fields fields = {},
             std::string method = "GET");
  Asked& ask(const std::string& via, http::RequestPtr request);
  Asked& wait(Asked& asked);
  void resume(Asked& asked);
  void leave(Asked& asked);
  /// As the client shim does, and then lets a second pass.
  void send(const std::string& via, const ee::CodePtr& program, ee::Custom capsule);
  /// Activates a heuristic at one node, from where it spreads.
  void load(const std::string& at, const ee::CodePtr& program, const std::string& site = {});

  void load_rules(const std::string& at, const ee::CodePtr& rules);
  void purge(const std::string& at, ee::Purge purge);

  void advance(Duration duration) { clock_.advance(duration); }
  Time now() const { return clock_.now(); }

  /// A change counts for the nodes that start after it.
  Plan& plan() { return plan_; }
  bool is_running(const std::string& name) const { return members_.contains(name); }
  void start(const std::string& name);
  void stop(const std::string& name);
  void cut(const std::string& a, const std::string& b);
  /// The link loses everything, and neither end is told.
  void silence(const std::string& a, const std::string& b);
  void mend(const std::string& a, const std::string& b);
  /// Puts raw bytes on a link, as if `from` had sent them.
  void inject(const std::string& from, const std::string& to, std::string_view bytes);

  mesh::Node& node(const std::string& name);
  Clock& clock() { return clock_; }
  status::Status status(const std::string& name);
  std::uint64_t count(const std::string& name, ee::Counter counter);
  std::uint64_t total(ee::Counter counter);
  Names holders(const std::string& path);
  Names installed();
  /// Transfers and buffered bytes over all nodes, which are 0 once everything has ended.
  std::uint64_t leftovers();
  const std::vector<std::string>& log() const { return log_; }

 private:
  struct Member;
  struct Wire;
  class End;
  class Client;
  class Server;
  Wire& wire(const std::string& a, const std::string& b);

  Plan plan_;
  lab::VirtualClock clock_;
  std::vector<std::string> log_;
  std::deque<Asked> asked_;
  std::map<std::string, std::unique_ptr<Member>> members_;
  std::list<Wire> wires_;
};

}  // namespace hc::test
