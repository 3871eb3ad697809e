// Everything that nodes, the proxy and the client shim say to each other. proto/ has the wire form.
//
// A transfer is one request and its response on one link:
//   towards the server:  Request, then Body if it has one
//   towards the client:  interim Data, final Data, then Body until one is `last`
//   either way:          Credit for more body bytes; Abort
// An Offer starts one from the server's side, in place of the Request.
// A transfer is over once the response's last byte, or an Abort, has been sent.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "ee/code.hpp"
#include "ee/control.hpp"
#include "ee/deployment.hpp"
#include "ee/reason.hpp"
#include "ee/value.hpp"
#include "http/range.hpp"

namespace hc::ee {

enum class FaceId : std::uint64_t { none };
enum class TransferId : std::uint64_t { none };

/// The body bytes that each direction of a transfer may send before it is given any Credit.
inline constexpr ByteCount kInitialCredit = 128 * kKiB;
/// The most credit that a sender keeps for one transfer. A node without the feature "link-windows" keeps
/// less.
inline constexpr ByteCount kLargestCredit = 64 * kMiB;
inline constexpr ByteCount kLargestCreditOfOlderNodes = 8 * kMiB;
/// The turn of a simulated face that takes a hollow body in one piece, and without credit.
inline constexpr ByteCount kWholeBody = ByteCount{1} << 62U;
/// The links that a request, or a capsule from the client shim, may cross unless told otherwise.
inline constexpr std::uint32_t kDefaultBudget = 255;
/// The links that all the capsules which come of one hook may cross between them.
inline constexpr std::uint32_t kLargestBudget = 1U << 20U;

/// Where a request is on its way. A request makes one detour at most, so it cannot loop.
enum class Leg : std::uint8_t {
  first,
  /// To the node `via`, and on from there.
  detour,
  /// To the cache of the node `via`, and no further.
  referral,
  /// To the origin node by the usual route: after a detour, a referral or a loop, or without the right to
  /// choose a way.
  last,
};

/// The way that a request has come since a program first chose its next hop.
struct Trail {
  /// A request that has passed this many nodes is taken to be going round in circles.
  static constexpr std::size_t kLongest = 128;

  /// Empty while the request keeps to the usual route.
  std::vector<NodeName> nodes;
  /// How many of its links have not brought it nearer to the origin node.
  std::uint32_t climbs = 0;
};

/// An answer that a worker has begun from the store, and cannot finish.
struct BegunAnswer {
  http::ResponsePtr whole;
  http::ByteRange rest;
};

/// Opens a transfer, towards the server.
struct Request {
  http::RequestPtr http;
  /// The next three members are empty until the first node has chosen them.
  /// A request without a host is for the default site.
  std::string site;
  NodeName destination;
  Fingerprint program{};
  std::uint32_t budget = kDefaultBudget;
  std::uint32_t hops = 0;
  std::uint32_t caches_passed = 0;
  bool has_body = false;
  /// A holder's request for its own stale copy.
  bool renewal = false;
  /// The request has waited in vain for another request's answer, and joins no further fetch.
  bool alone = false;
  /// Each node adds to Data::trace and Data::account.
  bool traced = false;
  /// The request looks in no more caches.
  bool bypass = false;
  /// A node has made the request, for the rest of the version that its If-Range names.
  bool resumes = false;
  Leg leg = Leg::first;
  /// What the sender subscribes to by asking.
  Interest interest = Interest::none;
  /// The same at every hop, so that a node knows the request if it comes again.
  std::uint64_t nonce = 0;
  /// The fields that the page is known to vary on, which show the fetches that are worth waiting for.
  std::string vary;
  NodeName via;
  Value notes;
  /// 0, or the number of a client's connection that has authenticated itself as a whole. That connection's
  /// requests pass every cache, and have a connection to the server to themselves.
  std::uint64_t connection = 0;
  /// If set, the node sends the rest of this answer's body, and no head. No link carries this member.
  std::shared_ptr<const BegunAnswer> begun{};
  Trail trail{};
};

/// Why a cache did not answer, in the words of RFC 9211.
enum class Forwarded : std::uint8_t { miss, stale, request, method, bypass };
enum class Outcome : std::uint8_t { fetched, hit, stale_hit, revalidated, stale_on_error };
enum class Role : std::uint8_t { passed, stored, answered, revalidated };

struct TraceHop {
  NodeName node;
  Role role = Role::passed;
  /// From the request's arrival at that node to the response's departure.
  Duration elapsed{};
};

/// The head of a response, towards the client, with the start of its body.
struct Data {
  http::ResponsePtr http;
  Duration age{};
  /// How long the sender had the request. The rest of the round trip was transit, and adds to the age.
  Duration held{};
  NodeName answered_by;
  Outcome outcome = Outcome::fetched;
  /// Since the node that answered: links crossed, and nodes passed that are able to cache.
  std::uint32_t hops = 0;
  std::uint32_t caches_passed = 0;
  /// The cost and delay of the links since the nearest copy, even one that is only being stored, or else
  /// since the origin node.
  double cost = 0;
  Duration delay{};
  /// The cost of the links since the node that held the page when it was asked, be its copy fresh or not.
  double delivery_cost = 0;
  /// For this long from the sending of the request, the sender will say when the page changes.
  Duration lease{};
  /// At some node the request shared a fetch that another request had started.
  bool collapsed = false;
  /// The start of the body, and whether that is all of it.
  Bytes body;
  bool last = false;
  Value notes;
  /// For a traced request, from the node that answered down.
  std::vector<TraceHop> trace;
  /// Why the request was forwarded, by the node nearest to the client that had another reason than a miss.
  Forwarded forwarded = Forwarded::miss;
  Reason reason = Reason::none;
  /// Beside `trace`: what the nodes did and why, a sentence each, with the node's name.
  std::vector<std::pair<NodeName, std::string>> account{};
};

struct Body {
  Bytes bytes;
  bool last = false;
  http::Fields trailers;
};

/// Lets the other end send this many more bytes of the body.
struct Credit {
  ByteCount bytes = 0;
};

enum class Failure : std::uint8_t {
  cancelled,
  no_site,
  no_route,
  link_lost,
  budget_spent,
  overloaded,
  server_unreachable,
  server_timeout,
  bad_response,
  not_cached,
  cannot_revalidate,
  fell_behind,
  protocol,
};

/// Ends a transfer before its time, from either end.
struct Abort {
  Failure failure = Failure::cancelled;
  /// For the client: where, and why.
  std::string detail;
};

/// Towards the client: the answer will not be one to share, so whoever waits for it can stop.
struct Unshared {
  /// If this is set, it is only another variant that is not shared, and these fields tell variants apart.
  std::string vary;
};

/// Towards the client, in place of an answer: ask this node's cache.
struct Referral {
  NodeName to;
};

/// Towards the client: the response to this request follows, although nobody there has asked. The sender
/// chooses the transfer's id.
struct Offer {
  http::RequestPtr http;
  std::string site;
  /// None for a subscribed page's new version, which also stands for the Notice.
  Fingerprint program{};
  std::uint32_t budget = kDefaultBudget;
  /// How many purges the sender knew of. A receiver that knows of more cannot trust the page.
  std::uint64_t purges = 0;
};

/// The ids of offered transfers have this bit, and no other ids do.
inline constexpr std::uint64_t kOfferBit = std::uint64_t{1} << 63U;
constexpr bool is_offered(TransferId id) { return (static_cast<std::uint64_t>(id) & kOfferBit) != 0; }

/// Asks the neighbours further from a site's origin to hold a page.
struct Push {
  Fingerprint program{};
  std::string site;
  std::string key;
  std::uint32_t budget = 0;
  std::uint32_t hops = 0;
  Value notes;
};

/// Tells the neighbour nearer to the origin whether the sender holds a page.
struct Holding {
  Fingerprint program{};
  std::string site;
  std::string key;
  bool held = false;
  /// The sender holds the page, or all the neighbours that ask it for that site are covered.
  bool covered = false;
};

/// Links that have been set aside at every node for the capsules that descend from one hook. See Reserves.
struct Reserve {
  static constexpr std::uint32_t kMostSpare = 32;

  /// 0 for a capsule that has no reserve.
  std::uint64_t id = 0;
  /// What each node has beyond one link for each of its neighbours.
  std::uint32_t spare = 0;
};

/// A capsule of a type that its program defines. One with no type is a delivery to an application.
struct Custom {
  Fingerprint program{};
  std::string type;
  std::string site;
  NodeName source;
  /// Empty for a broadcast.
  NodeName destination;
  std::uint32_t budget = kDefaultBudget;
  std::uint32_t hops = 0;
  /// With `source`, names a broadcast, so that each node takes it once.
  std::uint64_t broadcast = 0;
  /// Where the capsule's first ancestor was injected, and by whom. Empty if a heuristic made it.
  NodeName application_node;
  FaceId application = FaceId::none;
  /// In a delivery: why a capsule went no further.
  std::string fault;
  Value notes;
  Reserve reserve{};
};

struct CodeRequest {
  Fingerprint program{};
};

struct CodeReply {
  Fingerprint program{};
  /// Null if the sender lacks the code.
  CodePtr code;
};

using Capsule =
    std::variant<Request, Data, Body, Credit, Abort, Unshared, Push, Holding, Custom, CodeRequest, CodeReply,
                 Deployment, Referral, Offer, Purges, Subscribe, Notice, Lease, Inquiry>;

enum class Direction : std::uint8_t { towards_server, towards_client };

/// A capsule, with the transfer that it belongs to, if any.
struct Envelope {
  Capsule capsule;
  TransferId transfer = TransferId::none;
  Direction direction = Direction::towards_server;
};

/// The status that a client gets for a failure.
unsigned status_for(Failure failure);
std::string_view name_of(Outcome outcome);
std::string_view name_of(Forwarded reason);

}  // namespace hc::ee
