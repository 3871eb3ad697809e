#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <queue>
#include <vector>

#include "ee/lua/lua_program.hpp"
#include "lab/entrant.hpp"
#include "lab/run_meter.hpp"
#include "lab/sim/commentary.hpp"
#include "lab/virtual_clock.hpp"

namespace hc::mesh {
class Node;
}

namespace hc::lab {

/// Thrown when a run that is being walked does what only transfers can carry. The fabric is then of no more
/// use.
struct NeedsTransfers : std::exception {};

/// The real nodes of an experiment, joined by virtual links that hand capsules over without encoding them.
///
/// When the experiment is sequential, the nodes' clock stands still while capsules are under way, and only
/// `wire_time` moves. Each request is then over before the next, and time is exactly the trace's.
///
/// A fabric belongs to one run and one thread. The experiment, the entrant and the commentary must outlive
/// it.
class Fabric {
 public:
  /// What lies beyond the nodes. Neither function may call the fabric, other than for the time.
  struct Surroundings {
    std::function<ee::Data(const http::Request&)> server;
    /// Gets the Data or the Abort that ends a request.
    std::function<void(ee::TransferId, const ee::Capsule&)> client;
  };

  Fabric(const Experiment& experiment, const Entrant& entrant, Surroundings surroundings,
         Commentary& commentary);
  Fabric(const Fabric&) = delete;
  Fabric& operator=(const Fabric&) = delete;
  ~Fabric();

  Time now() const { return clock_.now(); }
  /// The time of the capsule that is being handled.
  Time wire_time() const { return wire_time_; }
  /// Handles every capsule and timer that is due by `when`.
  void run_until(Time when);
  /// Handles the next capsule or timer, and returns whether there was one. While no capsule is under way, a
  /// timer runs only if `with_timers` is set.
  bool step(bool with_timers, Time limit = Time::max());

  /// A hint that the node will have work soon.
  void expect(NodeIndex node) const;
  /// Hands a request to a client's node. Returns false if the node is down.
  bool inject(NodeIndex client, ee::TransferId id, const http::RequestPtr& request);

  /// In place of `inject`, for all requests of a run: takes a request to its end at once. Throws
  /// NeedsTransfers, as `run_until` and `step` then may.
  const ee::Data& walk(NodeIndex client, const http::RequestPtr& request);

  /// Routes follow at once. A node comes back empty, and fetches the heuristic in force from a neighbour.
  void set_node(NodeIndex node, bool up);
  void set_link(std::size_t link, bool up);
  /// Activates a heuristic at the first origin that is up, from where it spreads. False if no origin is up.
  bool load(const ee::CodePtr& code);

  /// Injects a capsule of the entrant's program, as a client shim does.
  void send(NodeIndex via, ee::Custom capsule);
  /// A change and a purge both happen at the origin node of a site, if it is up.
  void change(std::uint32_t site, const std::string& key);
  void purge(std::uint32_t site, ee::Purge purge);

  /// Takes every copy of a page at once, and at no cost.
  void invalidate(const http::Request& request);

  /// Sets a stored page's weight, as a heuristic's `weigh` does.
  void weigh(NodeIndex node, std::string_view key, double weight);

  Totals totals();
  std::uint64_t faults() const;

 private:
  class Port;
  class Walker;
  struct Member;
  struct Wire;
  /// A capsule under way. It is dropped if `life` is not the receiver's entry in `lives_` when it arrives.
  struct Parcel {
    ee::Envelope envelope;
    NodeIndex to;
    ee::FaceId face;
    std::uint32_t life;
    /// If the port is not null, the parcel is no capsule, but the echo of this mark of the port's window.
    std::pair<Port*, std::uint64_t> echo;
  };
  struct Due {
    Time when;
    std::uint64_t order;
    Parcel* parcel;
    bool operator>(const Due& other) const {
      return std::tie(when, order) > std::tie(other.when, other.order);
    }
  };

  Parcel& post(Time when, NodeIndex to, ee::FaceId face, ee::Envelope&& envelope);
  void start(NodeIndex node);
  void advertise(NodeIndex node);
  /// Null while the site's origin node is down. In a cluster any replica will do.
  mesh::Node* origin_of(std::uint32_t site);
  void account(const Port& port, const ee::Envelope& envelope);
  void account_for_request(const Port& port);
  void on_client_capsule(NodeIndex node, ee::Envelope&& envelope);
  bool should_be_up(std::size_t link) const;
  void rewire(const std::vector<std::size_t>& links);
  void connect(Wire& wire, const Network::Link& link);
  static void add_totals(Member& member, NodeTotals& sum);
  void add_received(NodeIndex node, std::vector<ByteCount>& by_link) const;

  const Experiment& experiment_;
  const Entrant& entrant_;
  Surroundings surroundings_;
  Commentary& commentary_;
  VirtualClock clock_;
  Time wire_time_;
  /// How often `wire_time_` may have gone back.
  std::uint64_t restarts_ = 0;
  ee::Random random_;
  ee::Observations observations_{Distribution()};
  std::shared_ptr<mesh::Topology> map_;
  ee::lua::SharedSandboxes sandboxes_;

  std::deque<Parcel> parcels_;
  std::vector<Parcel*> free_parcels_;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> due_;
  std::uint64_t parcels_posted_ = 0;
  std::uint64_t parcels_taken_ = 0;
  /// The value of `parcels_taken_` when a page last went up to the satellite.
  std::uint64_t latest_uplink_ = 0;

  std::vector<Wire> wires_;
  /// By link: the traffic that nodes had counted when they failed, and the corrections of `account`.
  std::vector<ByteCount> earlier_bytes_;
  /// By node: the number of its starts, since a node numbers its faces anew at each.
  std::vector<std::uint32_t> lives_;
  std::vector<std::unique_ptr<Member>> members_;
  /// Null until the first walk.
  std::unique_ptr<Walker> walker_;
};

}  // namespace hc::lab
