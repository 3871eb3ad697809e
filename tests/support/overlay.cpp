#include "tests/support/overlay.hpp"

#include <random>
#include <sstream>

#include "capsules/shipped.hpp"
#include "overlay/mesh/session.hpp"

namespace hc::test {
namespace {

constexpr std::string_view kHost = "site.test";

/// A face that takes its capsules from the clock's queue, since it may not act within `send`.
class LocalFace : public ee::Face {
 public:
  LocalFace(Clock& clock, mesh::Node& node, ee::FaceKind kind)
      : clock_(clock), node_(node), id_(node.attach(*this, kind)) {}

  void send(ee::Envelope&& envelope) override {
    after({},
          [this, envelope = std::move(envelope)]() mutable { handle(envelope.transfer, envelope.capsule); });
  }
  void to_node(ee::Envelope envelope) { node_.receive(id_, std::move(envelope)); }

 protected:
  virtual void handle(ee::TransferId id, ee::Capsule& capsule) = 0;
  void after(Duration delay, std::function<void()> action) {
    clock_.call_at(clock_.now() + delay, [alive = std::weak_ptr(alive_), action = std::move(action)] {
      if (!alive.expired()) action();
    });
  }

 private:
  Clock& clock_;
  mesh::Node& node_;
  ee::FaceId id_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace

class Overlay::Client final : public LocalFace {
 public:
  Client(Overlay& overlay, mesh::Node& node)
      : LocalFace(overlay.clock_, node, ee::FaceKind::application),
        overlay_(overlay),
        name_(node.context().name) {}

  ee::CodePtr program;

 private:
  void handle(ee::TransferId id, ee::Capsule& capsule) override {
    if (auto* delivery = std::get_if<ee::Custom>(&capsule))
      return overlay_.deliveries[name_].push_back(*delivery);
    if (auto* wanted = std::get_if<ee::CodeRequest>(&capsule))
      return to_node({ee::CodeReply{wanted->program, program}});
    Asked& asked = overlay_.asked_.at(static_cast<std::size_t>(id) - 1);
    ee::Body body;
    if (auto* abort = std::get_if<ee::Abort>(&capsule)) asked.abort = *abort;
    if (auto* more = std::get_if<ee::Body>(&capsule)) body = *more;
    if (auto* data = std::get_if<ee::Data>(&capsule)) {
      // A copy, so that the test keeps no stored page alive.
      asked.head = *data;
      asked.head->http = std::make_shared<http::Response>(*data->http);
      asked.head->body = Bytes::copy_of(data->body.view());
      body = {data->body, data->last, {}};
    }
    asked.body += body.bytes.view();
    asked.whole = body.last;
    asked.ended = overlay_.now();
    asked.owed += body.bytes.size();
    if (!asked.stalled && !asked.is_over()) to_node({ee::Credit{std::exchange(asked.owed, 0)}, id});
  }

  Overlay& overlay_;
  std::string name_;
};

class Overlay::Server final : public LocalFace {
 public:
  Server(Overlay& overlay, mesh::Node& node)
      : LocalFace(overlay.clock_, node, ee::FaceKind::server), overlay_(overlay) {}

 private:
  struct Sending {
    Served served;
    std::size_t sent = 0;
    ByteCount credit = ee::kInitialCredit;
  };

  void handle(ee::TransferId id, ee::Capsule& capsule) override {
    if (auto* request = std::get_if<ee::Request>(&capsule)) {
      overlay_.served.push_back(*request);
      const Served& served = (sending_[id] = {overlay_.server(*request->http)}).served;
      after(served.delay, [this, id, bodiless = request->http->is_head()] { start(id, bodiless); });
    } else if (auto* credit = std::get_if<ee::Credit>(&capsule); credit != nullptr && sending_.contains(id)) {
      sending_[id].credit += credit->bytes;
      pour(id);
    } else if (std::holds_alternative<ee::Abort>(capsule)) {
      sending_.erase(id);
    }
  }

  void reply(ee::TransferId id, ee::Capsule capsule) {
    to_node({std::move(capsule), id, ee::Direction::towards_client});
  }

  void start(ee::TransferId id, bool bodiless) {
    if (!sending_.contains(id)) return;
    Served& served = sending_[id].served;
    if (served.fails_after != 0) {
      const bool has_body = http::status_has_body(served.status);
      const auto length =
          served.declares_length && has_body ? std::optional(served.body.size()) : std::nullopt;
      if (bodiless || !has_body) served.body.clear();
      reply(id, ee::Data{.http = http::make_response(served.status, "Fine", served.fields, length)});
    }
    pour(id);
  }

  void pour(ee::TransferId id) {
    auto& [served, sent, credit] = sending_[id];
    const std::size_t end = served.fails_after.value_or(served.body.size());
    do {
      const std::size_t size = std::min({end - sent, credit, 64 * kKiB});
      if (size == 0 && sent < end) return;
      const Bytes bytes = Bytes::copy_of(std::string_view(served.body).substr(sent, size));
      sent += size;
      credit -= size;
      overlay_.bytes_served += size;
      if (served.fails_after != 0)
        reply(id, ee::Body{bytes, sent == served.body.size() && !served.fails_after, {}});
    } while (sent < end);
    if (served.fails_after) reply(id, ee::Abort{ee::Failure::server_unreachable, "scripted failure"});
    sending_.erase(id);
  }

  Overlay& overlay_;
  std::map<ee::TransferId, Sending> sending_;
};

struct Overlay::Member {
  Member(Overlay& overlay, mesh::NodeSetup setup)
      : counters(overlay.clock_,
                 [&overlay, name = setup.name](ee::Level, std::string_view line) {
                   overlay.log_.push_back(name + ": " + std::string(line));
                 }),
        random(quick_hash(setup.name)),
        node(std::move(setup), overlay.clock_, random, counters),
        client(overlay, node),
        server(overlay, node),
        joining_ends(overlay.clock_, [this] { node.enter(mesh::Node::Stage::owning); }) {}

  ee::Counters counters;
  ee::Random random;
  mesh::Node node;
  Client client;
  Server server;
  Alarm joining_ends;
};

/// One end of a link: it moves its session's bytes to the other end.
class Overlay::End final : mesh::Session::Connection {
 public:
  End(Overlay& overlay, const std::string& name, mesh::Neighbour peer, bool dials)
      : overlay_(overlay),
        name_(name),
        peer_(std::move(peer)),
        write_(overlay.clock_, [this] { write(); }),
        close_(overlay.clock_, [this] { other->session.end("it closed the connection"); }),
        session(overlay.members_.at(name)->node, "token", *this,
                dials ? std::optional(peer_) : std::nullopt) {}

  void receive(std::string_view bytes) {
    input_ += bytes;
    input_.erase(0, session.receive(input_));
  }

 private:
  Outbox& output() override { return output_; }
  void write_soon() override { write_.ring_within({}); }
  std::optional<mesh::Neighbour> admit(const mesh::Neighbour& /*caller*/) override { return peer_; }
  void ended() override {
    if (!silent) close_.ring_within({});
  }

  void write() {
    if (session.fill()) write_soon();
    std::string bytes;
    for (std::array<std::string_view, 1> piece; !output_.empty(); output_.consume(piece[0].size())) {
      bytes += output_.front(piece)[0];
    }
    if (!silent) other->receive(overlay_.tap ? tapped(bytes) : bytes);
  }

  std::string tapped(std::string_view bytes) const {
    std::string result;
    while (!bytes.empty()) {
      mesh::Decoded decoded = mesh::decode(bytes);
      bytes.remove_prefix(decoded.size);
      auto* envelope = std::get_if<ee::Envelope>(&decoded.frame);
      if (envelope != nullptr && !overlay_.tap(name_, peer_.name, envelope->capsule)) continue;
      const mesh::EncodedFrame frame = mesh::encode(decoded.frame);
      result.append(frame.head).append(frame.body.view());
    }
    return result;
  }

  Overlay& overlay_;
  std::string name_;
  mesh::Neighbour peer_;
  Outbox output_;
  std::string input_;
  Alarm write_;
  Alarm close_;

 public:
  mesh::Session session;
  End* other = nullptr;
  bool silent = false;
};

struct Overlay::Wire {
  std::string a;
  std::string b;
  double cost = 1;
  std::unique_ptr<End> at_a{};
  std::unique_ptr<End> at_b{};
};

ee::CodePtr lua(std::string_view source, ee::Parameters parameters) {
  return std::make_shared<ee::Code>("test.lua", Bytes::copy_of(source), std::move(parameters));
}

ee::CodePtr shipped(std::string_view name, ee::Parameters parameters) {
  return capsules::read_program(name, std::move(parameters));
}

std::string pattern(std::size_t size, unsigned seed) {
  std::string block(std::min<std::size_t>(size, 65521),
                    '\0');  // a prime, so no offset that matters lines up with it
  std::uint64_t state = seed + 1ULL;
  for (char *byte = block.data(), *end = byte + block.size(); byte != end; ++byte) {
    state = state * 48271 % 2147483647;
    *byte = static_cast<char>(state >> 8U);
  }
  std::string bytes;
  bytes.reserve(size);
  while (bytes.size() < size) bytes.append(block, 0, size - bytes.size());
  return bytes;
}

Plan cluster_of(int replicas, int running, ByteCount cache) {
  Plan plan{.links = "", .heuristic = shipped("cluster"), .slices = true, .is_cluster = true};
  for (int number = 1; number <= replicas; ++number) {
    const std::string name = "r" + std::to_string(number);
    plan.caches[name] = cache;
    if (number > running) plan.absent.push_back(name);
    for (int other = 1; other < number; ++other) plan.links += "r" + std::to_string(other) + "-" + name + " ";
  }
  return plan;
}

Overlay::Overlay(Plan plan) : plan_(std::move(plan)) {
  std::istringstream links(plan_.links);
  for (std::string link; links >> link;) {
    const auto dash = link.find('-');
    const auto colon = link.find(':');
    wires_.push_back({link.substr(0, dash), link.substr(dash + 1, colon - dash - 1),
                      colon == std::string::npos ? 1 : std::stod(link.substr(colon + 1))});
  }
  for (const Wire& wire : wires_) {
    for (const std::string& name : {wire.a, wire.b}) {
      if (!members_.contains(name) && std::ranges::count(plan_.absent, name) == 0) start(name);
    }
  }
  advance(1s);
}

Overlay::~Overlay() = default;

void Overlay::start(const std::string& name) {
  const bool is_origin = name.starts_with("origin") || plan_.is_cluster;
  mesh::NodeSetup setup{.name = name,
                        .heuristic = plan_.heuristic,
                        .is_edge = name.starts_with("edge") || plan_.is_cluster,
                        .limits = plan_.limits,
                        .is_replica = plan_.is_cluster};
  setup.cache.capacity = is_origin || setup.is_edge ? 0 : 64 * kMiB;
  if (plan_.caches.contains(name)) setup.cache.capacity = plan_.caches[name];
  if (plan_.sites.contains(name))
    setup.sites = {
        {plan_.sites[name], plan_.sites[name].substr(plan_.sites[name].starts_with("*.") ? 2 : 0)}};
  if (is_origin && setup.sites.empty()) setup.sites = {{"*", std::string(kHost)}};
  for (mesh::AdvertisedSite& site : setup.sites) {
    site.policy = plan_.policy;
    if (plan_.rules) site.rules = plan_.rules->fingerprint();
  }
  if (plan_.rules && !setup.sites.empty()) setup.rules = {plan_.rules};
  setup.cache.slices = plan_.slices;
  if (plan_.disks.contains(name)) {
    const auto [disk, size] = plan_.disks[name];
    disk->mount(clock_);
    setup.purge_folder = disk;
    if (size != 0) setup.cache.put_on_disk(size, plan_.disk_write_rate);
    if (size != 0) setup.cache.disk.folder = disk;
  }
  members_[name] = std::make_unique<Member>(*this, std::move(setup));
  for (const Wire& wire : wires_) {
    if ((wire.a == name || wire.b == name) && members_.contains(wire.a) && members_.contains(wire.b))
      mend(wire.a, wire.b);
  }
  // By then every link has brought its greeting.
  if (plan_.is_cluster) members_[name]->joining_ends.ring_within(3 * plan_.link_delay);
}

void Overlay::stop(const std::string& name) {
  for (const Wire& wire : wires_) {
    if (wire.a == name || wire.b == name) cut(wire.a, wire.b);
  }
  members_.erase(name);
  if (plan_.disks.contains(name)) plan_.disks[name].first->unmount();
}

Overlay::Wire& Overlay::wire(const std::string& a, const std::string& b) {
  for (Wire& wire : wires_) {
    if (std::minmax(wire.a, wire.b) == std::minmax(a, b)) return wire;
  }
  throw std::logic_error("no link between " + a + " and " + b);
}

void Overlay::cut(const std::string& a, const std::string& b) {
  wire(a, b).at_a.reset();
  wire(a, b).at_b.reset();
}

void Overlay::silence(const std::string& a, const std::string& b) {
  wire(a, b).at_a->silent = wire(a, b).at_b->silent = true;
}

void Overlay::mend(const std::string& a, const std::string& b) {
  cut(a, b);
  Wire& link = wire(a, b);
  link.at_a =
      std::make_unique<End>(*this, link.a, mesh::Neighbour{link.b, link.cost, plan_.link_delay}, true);
  link.at_b =
      std::make_unique<End>(*this, link.b, mesh::Neighbour{link.a, link.cost, plan_.link_delay}, false);
  link.at_a->other = link.at_b.get();
  link.at_b->other = link.at_a.get();
}

void Overlay::inject(const std::string& from, const std::string& to, std::string_view bytes) {
  const Wire& link = wire(from, to);
  (link.a == to ? link.at_a : link.at_b)->receive(bytes);
}

Asked& Overlay::ask(const std::string& via, http::RequestPtr request) {
  Asked& asked =
      asked_.emplace_back(Asked{.started = now(), .via = via, .id = ee::TransferId{asked_.size() + 1}});
  members_.at(via)->client.to_node({ee::Request{.http = std::move(request), .traced = true}, asked.id});
  return asked;
}

Asked& Overlay::ask(const std::string& via, const std::string& page, http::Fields fields,
                    std::string method) {
  const auto slash = page.find('/');
  return ask(via, http::make_request(std::move(method), page.substr(0, slash), page.substr(slash),
                                     std::move(fields)));
}

Asked& Overlay::wait(Asked& asked) {
  while (!asked.is_over()) {
    if (!clock_.step(asked.started + 10min)) throw std::logic_error("a request at " + asked.via + " hangs");
  }
  return asked;
}

Asked& Overlay::get(const std::string& via, const std::string& page, http::Fields fields,
                    std::string method) {
  return wait(ask(via, page, std::move(fields), std::move(method)));
}

mesh::Node& Overlay::node(const std::string& name) { return members_.at(name)->node; }

void Overlay::resume(Asked& asked) {
  asked.stalled = false;
  members_.at(asked.via)->client.to_node({ee::Credit{std::exchange(asked.owed, 0)}, asked.id});
}

void Overlay::leave(Asked& asked) { members_.at(asked.via)->client.to_node({ee::Abort{}, asked.id}); }

void Overlay::send(const std::string& via, const ee::CodePtr& program, ee::Custom capsule) {
  Client& client = members_.at(via)->client;
  client.program = program;
  capsule.program = program->fingerprint();
  client.to_node({std::move(capsule)});
  advance(1s);
}

void Overlay::load(const std::string& at, const ee::CodePtr& program, const std::string& site) {
  ee::Heuristics& heuristics = members_.at(at)->node.heuristics();
  heuristics.check(program);
  ee::Deployment next{heuristics.deployment().version + 1, {heuristics.deployment().history.back()}};
  next.history.back().heuristics[site] = program->fingerprint();
  heuristics.adopt(next, ee::FaceId::none);
}

void Overlay::load_rules(const std::string& at, const ee::CodePtr& rules) {
  ee::Heuristics& heuristics = node(at).heuristics();
  node(at).site_rules().check(rules);
  ee::Deployment next{heuristics.deployment().version + 1, {heuristics.deployment().history.back()}};
  next.history.back().rules[{"*", 0}] = rules->fingerprint();
  heuristics.adopt(next, ee::FaceId::none);
}

void Overlay::purge(const std::string& at, ee::Purge purge) { members_.at(at)->node.purge(std::move(purge)); }

status::Status Overlay::status(const std::string& name) { return status::status_of(members_.at(name)->node); }

std::uint64_t Overlay::count(const std::string& name, ee::Counter counter) {
  return members_.at(name)->counters[counter];
}

std::uint64_t Overlay::total(ee::Counter counter) {
  std::uint64_t sum = 0;
  for (const auto& [name, member] : members_) sum += member->counters[counter];
  return sum;
}

Names Overlay::holders(const std::string& path) {
  Names names;
  for (const auto& [name, member] : members_) {
    if (member->node.cache().holds(path.starts_with('/') ? std::string(kHost) + path : path))
      names.push_back(name);
  }
  return names;
}

Names Overlay::installed() {
  Names names;
  for (const auto& [name, member] : members_) {
    if (member->node.cache().store() != nullptr) names.push_back(name);
  }
  return names;
}

std::uint64_t Overlay::leftovers() {
  advance(1s);
  std::uint64_t sum = 0;
  for (const auto& [name, member] : members_)
    sum += member->node.transfers().size() + member->node.transfers().buffered();
  return sum;
}

}  // namespace hc::test
