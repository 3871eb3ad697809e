// One node on virtual time, among faces that send it whatever decodes. The input is a byte that chooses the
// heuristic and one that chooses the eviction, and then records, each ending in "~~". A record's first byte
// is one of those in `play`. Fingerprints that start with "h" or "g" stand for the heuristic's and a guest's.
#include <array>

#include "lab/virtual_clock.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/fuzz/wire.hpp"

namespace hc::fuzz {
namespace {

using namespace std::chrono_literals;

constexpr ByteCount kCapacity = 6 * kKiB;
constexpr std::string_view kGuest = R"(return { name = "guest", capsules = { start = function(node, capsule)
  node:put("notes", capsule.notes)
  if capsule.arrived then node:deliver(node:get("notes")) end
  if capsule.notes.to then node:send("start", capsule.notes.to) end
  if capsule.notes.all then node:broadcast("start", capsule.notes) end
end } })";

/// A frame that does not decode would close a link, and so carry one node's fault to others.
class Peer final : public mesh::Link {
 public:
  void send(ee::Envelope&& envelope) override { check(std::move(envelope)); }
  void send_advert(const mesh::Advert& advert) override { check(advert); }
  ByteCount turn() const override { return congested ? 0 : ee::kLargestPiece; }

  ee::FaceId face = ee::FaceId::none;
  bool congested = false;

 private:
  static void check(const mesh::Frame& frame) {
    const mesh::Decoded decoded = mesh::decode(bytes_of(frame));
    if (decoded.status != mesh::Decoded::Status::frame) fail(decoded.problem.c_str());
  }
};

/// The node "core" is the origin node of own.test. Its neighbour "up" is that of all other sites.
class Stage {
 public:
  Stage(ee::CodePtr heuristic, std::string eviction)
      : heuristic_(std::move(heuristic)),
        node_({.name = "core",
               .heuristic = heuristic_,
               .cache = {kCapacity, {std::move(eviction)}},
               .sites = {{"own.test", "own.test"}},
               .is_edge = true,
               .limits = {.parked_capsules = 4,
                          .transfers = 8,
                          .unsized_page = kKiB,
                          .purge_log = kKiB,
                          .subscriptions = 3}},
              clock_, random_, counters_) {
    for (std::size_t i = 0; i < peers_.size(); ++i) connect(i);
  }

  void play(std::string_view record) {
    const auto action = static_cast<char>(take_byte(record));
    if (const auto from = kPeers.find(action); from != std::string_view::npos) return receive(from, record);
    const unsigned argument = take_byte(record);
    const std::size_t which = argument % peers_.size();
    if (action == 't') clock_.advance(argument * argument * 1ms);
    if (action == 'x') {
      node_.detach(peers_.at(which).face);
      connect(which);
    }
    if (action == 'c') {
      peers_.at(which).congested = !peers_.at(which).congested;
      node_.drained(peers_.at(which).face);
    }
  }

  /// Once all its faces are gone, it has nothing left in flight.
  void finish() {
    HOLDS(node_.cache().used() <= kCapacity);
    for (const Peer& peer : peers_) node_.detach(peer.face);
    clock_.advance(1min);
    HOLDS(node_.transfers().size() == 0 && node_.transfers().buffered() == 0);
  }

 private:
  /// Three neighbours, an application, and the server.
  static constexpr std::string_view kPeers = "udsaw";
  static constexpr std::array kNeighbours{"up", "down", "side"};
  static constexpr std::size_t kServer = 4;

  void connect(std::size_t which) {
    Peer& peer = peers_.at(which);
    if (which >= kNeighbours.size()) {
      peer.face = node_.attach(peer, which == kServer ? ee::FaceKind::server : ee::FaceKind::application);
      return;
    }
    peer.face = node_.add_neighbour(peer, {kNeighbours.at(which)});
    mesh::Advert advert{kNeighbours.at(which), 1, {{"core"}}};
    if (which == 0) advert.sites = {{"*", "site.test"}};
    node_.receive(peer.face, std::move(advert));
  }

  void receive(std::size_t from, std::string_view record) {
    mesh::Decoded decoded = mesh::decode(frame_from(record));
    const ee::FaceId face = peers_.at(from).face;
    if (auto* advert = std::get_if<mesh::Advert>(&decoded.frame)) node_.receive(face, std::move(*advert));
    auto* envelope = std::get_if<ee::Envelope>(&decoded.frame);
    if (envelope == nullptr) return;
    // The server's side of the proxy only answers.
    if (from == kServer && (envelope->capsule.index() == 0 || envelope->capsule.index() > 4)) return;
    std::visit([this](auto& capsule) { name_programs(capsule); }, envelope->capsule);
    node_.receive(face, std::move(*envelope));
    clock_.advance(1ms);
  }

  void name_program(ee::Fingerprint& program) const {
    if (program[0] == 'h') {
      program = heuristic_->fingerprint();
    } else if (program[0] == 'g') {
      program = guest_->fingerprint();
    }
  }

  template <class Capsule>
  void name_programs(Capsule& capsule) const {
    if constexpr (requires { capsule.program; }) name_program(capsule.program);
    if constexpr (std::is_same_v<Capsule, ee::CodeReply>) {
      if (!capsule.code && capsule.program == guest_->fingerprint()) capsule.code = guest_;
    }
    if constexpr (std::is_same_v<Capsule, ee::Deployment>) {
      for (ee::Assignment& assignment : capsule.history) {
        for (auto& [site, program] : assignment.heuristics) name_program(program);
        for (auto& [slot, program] : assignment.rules) name_program(program);
      }
    }
  }

  lab::VirtualClock clock_;
  ee::Random random_{1};
  ee::Counters counters_{clock_, [](ee::Level, std::string_view) {}};
  std::array<Peer, kPeers.size()> peers_;
  ee::CodePtr heuristic_;
  ee::CodePtr guest_ = std::make_shared<ee::Code>("guest.lua", Bytes::copy_of(kGuest), ee::Parameters());
  mesh::Node node_;
};

}  // namespace

void try_input(std::string_view input) {
  const auto heuristics = capsules::shipped_heuristics();
  const auto heuristic = capsules::read_program(heuristics[take_byte(input) % heuristics.size()].name);
  Stage stage(heuristic, std::string(ee::kEvictions.at(take_byte(input) % ee::kEvictions.size())));
  while (!input.empty()) stage.play(take_until(input, "~~"));
  stage.finish();
}

}  // namespace hc::fuzz
