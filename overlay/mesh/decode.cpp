#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "http/slice.hpp"
#include "http/target.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/scratch_frame.hpp"

namespace hc::mesh {
namespace {

void require(bool condition, const char* what) {
  if (!condition) throw Error(std::string("bad ") + what);
}

Digest digest(const std::string& bytes) {
  Digest result{};
  require(bytes.size() == result.size(), "digest");
  std::ranges::copy(bytes, result.begin());
  return result;
}

std::string name(const std::string& text) {
  require(text.empty() || is_node_name(text), "node name");
  return text;
}

std::string site_name(const std::string& text) {
  require(text.empty() || text == "*" || http::is_authority(text), "site");
  return text.starts_with("~.") ? "*" + text.substr(1) : text;
}

std::string_view keyed(const std::string& text) {
  require(text.empty() || http::is_target(http::split_key(text).first), "key");
  return text;
}

Duration duration(std::int64_t microseconds) {
  require(microseconds >= 0 && Duration(microseconds) <= std::chrono::years(100), "duration");
  return Duration(microseconds);
}

double cost(double value) {
  require(std::isfinite(value) && value >= 0, "cost");
  return value;
}

template <class Enum>
Enum enumerator(std::uint32_t number, Enum last) {
  require(number <= static_cast<std::uint32_t>(last), "enumerator");
  return static_cast<Enum>(number);
}

http::Fields fields(std::string& bytes) {
  auto parsed = http::Fields::from_wire(std::move(bytes));
  if (!parsed) throw Error("bad header fields");
  return std::move(*parsed);
}

ee::Value value(const wire::Value& in) {
  if (in.has_boolean()) return {in.boolean()};
  if (in.has_integer()) return {in.integer()};
  if (in.has_number()) return {in.number()};
  if (in.has_text()) return {in.text()};
  if (!in.has_table()) return {};
  require(in.table().keys_size() == in.table().values_size(), "table");
  ee::Value::Table table;
  for (int i = 0; i < in.table().keys_size(); ++i) {
    table.push_back({value(in.table().keys(i)), value(in.table().values(i))});
  }
  return {std::move(table)};
}

template <class Message>
ee::Value notes(const Message& in) {
  if (!in.has_notes()) return {};
  ee::Value result = value(in.notes());
  require(result.is_portable(), "notes");
  return result;
}

Advert read(const wire::Advert& in) {
  require(!in.node().empty() && in.sequence() < (1ULL << 62U), "advert");
  Advert advert{name(in.node()), in.sequence(), {}, {}, in.can_cache()};
  if (in.has_share()) advert.share = {in.share().room(), cost(in.share().fill()), in.share().is_leaving()};
  for (const auto& link : in.links()) {
    advert.links.push_back({name(link.neighbour()), cost(link.cost()), duration(link.delay())});
  }
  for (const auto& site : in.sites()) {
    require(!site.name().empty() && http::is_authority(site.canonical_host()), "site");
    const ee::SitePolicy policy{enumerator(site.consistency(), ee::Consistency::adaptive),
                                duration(site.lease()), duration(site.poll())};
    require(policy.lease >= std::chrono::milliseconds(100), "lease");
    AdvertisedSite& added = advert.sites.emplace_back(site_name(site.name()), site.canonical_host(), policy);
    if (!site.rules().empty()) added.rules = digest(site.rules());
    added.rules_choice = site.rules_choice();
    added.is_down = site.is_down();
  }
  return advert;
}

ee::Request read(wire::Request& in) {
  require(http::is_token(in.method()), "method");
  require(in.host().empty() || http::is_authority(in.host()), "host");
  require(http::is_target(in.target()), "target");
  auto request = http::make_request(in.method(), in.host(), in.target(), fields(*in.mutable_fields()),
                                    keyed(in.keyed()));
  if (in.rules() != 0 || in.passes()) {
    require(in.servers().empty() || http::is_token(in.servers()), "group of servers");
    request = http::with_ruling(*request, {in.rules(),
                                           in.passes(),
                                           in.servers(),
                                           std::string(keyed(in.clients_target())),
                                           {},
                                           in.compresses()});
  }
  require(std::cmp_less_equal(in.trail_size(), ee::Trail::kLongest), "trail");
  ee::Trail trail{.climbs = in.climbs()};
  for (const std::string& node : in.trail()) trail.nodes.push_back(name(node));
  return {.http = std::move(request),
          .site = site_name(in.site()),
          .destination = name(in.destination()),
          .program = digest(in.program()),
          .budget = std::min(in.budget(), ee::kDefaultBudget),
          .hops = in.hops(),
          .caches_passed = in.caches_passed(),
          .has_body = in.has_body(),
          .renewal = in.renewal(),
          .alone = in.alone(),
          .traced = in.traced(),
          .bypass = in.bypass(),
          .resumes = in.resumes(),
          .leg = enumerator(in.leg(), ee::Leg::last),
          .interest = enumerator(in.interest(), ee::Interest::versions),
          .nonce = in.nonce(),
          .vary = in.vary(),
          .via = name(in.via()),
          .notes = notes(in),
          .connection = in.connection(),
          .trail = std::move(trail)};
}

ee::Data read(wire::Data& in, Bytes body) {
  require(in.status() >= 100 && in.status() <= 999 && http::is_field_text(in.reason()), "status");
  const auto length = in.has_length() ? std::optional(in.length()) : std::nullopt;
  ee::Data data{.http = http::make_response(
                    {in.status(), in.reason(), fields(*in.mutable_fields()), length, {}}, in.is_http_1_0()),
                .age = duration(in.age()),
                .held = duration(in.held()),
                .answered_by = name(in.answered_by()),
                .outcome = enumerator(in.outcome(), ee::Outcome::stale_on_error),
                .hops = in.hops(),
                .caches_passed = in.caches_passed(),
                .cost = cost(in.cost()),
                .delay = duration(in.delay()),
                .delivery_cost = cost(in.delivery_cost()),
                .lease = duration(in.lease()),
                .collapsed = in.collapsed(),
                .body = std::move(body),
                .last = in.last(),
                .notes = notes(in)};
  // A later release may know more reasons.
  if (in.forwarded() <= static_cast<std::uint32_t>(ee::Forwarded::bypass))
    data.forwarded = static_cast<ee::Forwarded>(in.forwarded());
  if (in.why() <= UINT8_MAX) data.reason = static_cast<ee::Reason>(in.why());
  for (const auto& sentence : in.account()) data.account.emplace_back(name(sentence.node()), sentence.text());
  for (const auto& hop : in.trace()) {
    data.trace.push_back(
        {name(hop.node()), enumerator(hop.role(), ee::Role::revalidated), duration(hop.elapsed())});
  }
  return data;
}

ee::Custom read(const wire::Custom& in) {
  return {.program = digest(in.program()),
          .type = in.type(),
          .site = site_name(in.site()),
          .source = name(in.source()),
          .destination = name(in.destination()),
          .budget = in.budget(),
          .hops = in.hops(),
          .broadcast = in.broadcast(),
          .application_node = name(in.application_node()),
          .application = ee::FaceId{in.application()},
          .fault = in.fault(),
          .notes = notes(in),
          .reserve = {in.reserve(), std::min(in.spare(), ee::Reserve::kMostSpare)}};
}

ee::CodeReply read(const wire::Code& in, Bytes body) {
  if (body.empty()) return {digest(in.program()), nullptr};
  ee::Parameters parameters;
  for (const auto& parameter : in.parameters()) parameters[parameter.name()] = parameter.value();
  constexpr std::size_t kLongestPath = 4096;
  require(in.file().size() <= kLongestPath, "file name");
  return {digest(in.program()),
          std::make_shared<ee::Code>(in.file(), std::move(body), std::move(parameters))};
}

ee::Deployment read(const wire::Deployment& in) {
  ee::Deployment deployment{in.version(), {}, in.signature()};
  for (const auto& choices : in.history()) {
    ee::WireAssignment entries;
    for (const auto& choice : choices.choices()) entries[choice.site()] = digest(choice.program());
    ee::Assignment& assignment = deployment.history.emplace_back(ee::assignment_from_wire(entries));
    for (const auto& [site, program] : std::exchange(assignment.heuristics, {}))
      assignment.heuristics[site_name(site)] = program;
  }
  require(deployment.is_valid(), "deployment");
  return deployment;
}

ee::Offer read(wire::Offer& in) {
  require(http::is_authority(in.host()) && http::is_target(in.target()), "offer");
  return {http::make_request("GET", in.host(), in.target(), fields(*in.mutable_fields()), keyed(in.keyed())),
          site_name(in.site()), in.program().empty() ? Digest{} : digest(in.program()),
          std::min(in.budget(), ee::kDefaultBudget), in.purges()};
}

ee::Purges read(const wire::Purges& in) {
  require(in.era() < (1ULL << 62U), "era");
  ee::Purges purges{in.era(), {}};
  for (const auto& purge : in.list()) {
    require(purge.subject().size() <= kMiB && purge.number() < (1ULL << 62U), "purge");
    purges.list.push_back({enumerator(purge.scope(), ee::Purge::Scope::names),
                           enumerator(purge.strength(), ee::Purge::Strength::hard), site_name(purge.site()),
                           purge.subject(), purge.id(), purge.issuer(), purge.number()});
  }
  return purges;
}

ee::Inquiry read(const wire::Inquiry& in) {
  return {name(in.source()),
          name(in.destination()),
          std::min(in.budget(), ee::kDefaultBudget),
          in.is_answer(),
          in.text(),
          in.call(),
          in.has_more()};
}

std::optional<ee::Capsule> read_capsule(wire::Frame& in, Bytes body) {
  switch (in.content_case()) {
    case wire::Frame::kRequest:
      return read(*in.mutable_request());
    case wire::Frame::kData:
      return read(*in.mutable_data(), std::move(body));
    case wire::Frame::kBody:
      return ee::Body{std::move(body), in.body().last(), fields(*in.mutable_body()->mutable_trailers())};
    case wire::Frame::kCredit:
      return ee::Credit{in.credit().bytes()};
    case wire::Frame::kAbort:
      return ee::Abort{enumerator(in.abort().failure(), ee::Failure::protocol), in.abort().detail()};
    case wire::Frame::kUnshared:
      return ee::Unshared{in.unshared().vary()};
    case wire::Frame::kPush: {
      const auto& push = in.push();
      return ee::Push{digest(push.program()),
                      site_name(push.site()),
                      push.key(),
                      push.budget(),
                      push.hops(),
                      notes(push)};
    }
    case wire::Frame::kHolding: {
      const auto& word = in.holding();
      return ee::Holding{digest(word.program()), site_name(word.site()), word.key(), word.held(),
                         word.covered()};
    }
    case wire::Frame::kCustom:
      return read(in.custom());
    case wire::Frame::kCodeRequest:
      return ee::CodeRequest{digest(in.code_request().program())};
    case wire::Frame::kCode:
      return read(in.code(), std::move(body));
    case wire::Frame::kDeployment:
      return read(in.deployment());
    case wire::Frame::kReferral:
      return ee::Referral{name(in.referral().to())};
    case wire::Frame::kOffer:
      return read(*in.mutable_offer());
    case wire::Frame::kPurges:
      return read(in.purges());
    case wire::Frame::kSubscribe:
      return ee::Subscribe{site_name(in.subscribe().site()), in.subscribe().key(),
                           enumerator(in.subscribe().interest(), ee::Interest::versions)};
    case wire::Frame::kNotice:
      return ee::Notice{site_name(in.notice().site()), in.notice().key()};
    case wire::Frame::kLease:
      return ee::Lease{site_name(in.lease().site()), Time(duration(in.lease().asked())),
                       duration(in.lease().granted())};
    case wire::Frame::kInquiry:
      return read(in.inquiry());
    default:
      return std::nullopt;
  }
}

std::optional<Frame> read_frame(wire::Frame& in, Bytes body) {
  if (in.has_heartbeat())
    return Heartbeat{in.heartbeat().mark(), in.heartbeat().echo(), in.heartbeat().window()};
  if (in.has_advert()) return read(in.advert());
  if (in.has_hello()) {
    const auto& hello = in.hello();
    return Hello{hello.protocol(),
                 {name(hello.name()), cost(hello.cost()), duration(hello.delay())},
                 digest(hello.proof()),
                 hello.features(),
                 hello.life() == 0
                     ? Introduction()
                     : Introduction{hello.life(), parse_ip_address(hello.address()),
                                    enumerator(hello.refusal(), Introduction::Refusal::name_in_use)}};
  }
  if (in.has_peers()) {
    require(std::cmp_less_equal(in.peers().addresses_size(), Peers::kMost), "number of peers");
    Peers peers;
    for (const std::string& address : in.peers().addresses())
      peers.addresses.push_back(parse_ip_address(address));
    return peers;
  }
  auto capsule = read_capsule(in, std::move(body));
  if (!capsule) return std::nullopt;
  return ee::Envelope{std::move(*capsule), ee::TransferId{in.transfer()},
                      in.towards_client() ? ee::Direction::towards_client : ee::Direction::towards_server};
}

std::size_t length_at(std::string_view input, std::size_t offset) {
  std::size_t length = 0;
  for (const char byte : input.substr(offset, 4)) length = length << 8U | static_cast<unsigned char>(byte);
  return length;
}

}  // namespace

Decoded decode(std::string_view input, std::size_t largest, const Bytes& shared) {
  using Status = Decoded::Status;
  constexpr std::size_t kLengths = 8;
  if (input.size() < kLengths) return {};
  const std::size_t message_size = length_at(input, 0);
  const std::size_t body_size = length_at(input, 4);
  const std::size_t size = kLengths + message_size + body_size;
  if (message_size > kLargestMessage || size > largest) return {Status::oversized, size};
  if (input.size() < size) return {Status::incomplete, size};

  try {
    ScratchFrame scratch;
    wire::Frame& message = scratch.frame();
    require(message.ParseFromArray(input.data() + kLengths, static_cast<int>(message_size)), "protobuf");
    // A stored body would keep the rest alive, and is not charged for it.
    constexpr std::size_t kMostWaste = 32;
    const bool shares = !shared.empty() && shared.size() - body_size <= body_size / kMostWaste;
    auto frame =
        read_frame(message, shares ? shared.slice(kLengths + message_size, body_size)
                                   : Bytes::copy_of(input.substr(kLengths + message_size, body_size)));
    return frame ? Decoded{Status::frame, size, std::move(*frame)} : Decoded{Status::unknown, size};
  } catch (const Error& error) {
    return {Status::malformed, size, {}, error.what()};
  }
}

}  // namespace hc::mesh
