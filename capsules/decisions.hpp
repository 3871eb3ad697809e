#pragma once

#include "capsules/cache.hpp"
#include "capsules/exchange.hpp"
#include "capsules/fills.hpp"
#include "capsules/last_hops.hpp"
#include "capsules/numbering.hpp"
#include "capsules/prefetches.hpp"
#include "capsules/rulings.hpp"
#include "capsules/transfers/hit_for_pass.hpp"
#include "http/freshness.hpp"
#include "http/storage.hpp"

namespace hc::capsules {

/// All that a node decides about a request: its site, whether the cache answers, where it goes next, and
/// whether the response is stored. It calls the hooks and keeps the measures. It sends no request or response
/// and holds none between calls, so the transfers and the simulator's walker can both carry requests by it.
class Decisions {
 public:
  struct Lookup {
    /// The node's copy, fresh or not.
    pages::PagePtr page;
    /// Set if that copy answers the request.
    std::optional<ee::Outcome> answers;
    /// The copy answers although it is stale, and should be renewed meanwhile.
    bool renews = false;
  };
  /// The requests that wait for one response at this node.
  struct Demand {
    std::uint64_t requests = 0;
    /// The requests that are not renewals of a copy below.
    std::uint64_t new_requests = 0;
    /// The sum of the times for which they have been at this node.
    Duration waited{};
  };

  Decisions(ee::Context& context, ee::Environment& environment, Cache& cache, Downstream& downstream,
            Prefetches& prefetches, const rules::SiteRules& site_rules);
  Decisions(const Decisions&) = delete;
  Decisions& operator=(const Decisions&) = delete;

  Rulings rulings;

  // A request on its way up, in the order of its life: decide_request.cpp.

  /// At the first node: chooses the request's site, origin node and heuristic, whatever the application has
  /// said. Returns an Abort if no origin node announces the site.
  std::optional<ee::Abort> address(ee::Request& request);
  void count_request(const ee::Request& request) const {
    context_.counters.report(ee::Counter::requests, request.http->key);
  }
  /// Notes the demand, and sets the visit's site, and its heuristic if the node has that.
  void receive(Visit& visit);
  /// The node's copy of the page that a request selects, fresh or not; or null. It may be in slices.
  pages::PagePtr copy_for(const ee::Request& request) {
    pages::PagePtr page = cache_.find(*request.http);
    if (!page && uses_slices_for(request)) page = cache_.slices().find(*request.http);
    if (page && is_for_other_version(request, page->response)) page = nullptr;
    return page;
  }
  /// Whether the node holds slices of the page, and may use them. A strong site's subscriptions are to whole
  /// pages.
  bool uses_slices_for(const ee::Request& request) const {
    return cache_.slices().holds_any(*request.http) && !context_.policy_of(request.site).is_strong();
  }
  /// Tells the eviction of a copy that is found, and an evictor of a miss too. If no copy answers, the visit
  /// records why.
  Lookup look_up(Visit& visit);
  /// Counts a hit, and calls on_hit: decide_hit.cpp.
  void note_hit(Visit& visit, const pages::Page& page);
  /// For each stored slice that an answer comes to: tells the eviction, and calls on_hit.
  void note_slice_read(Visit& visit, const pages::Page& slice);
  /// For each slice that arrives for a visit: notes the demand, and calls on_request as if the slice had been
  /// asked for.
  void note_slice_wanted(const Visit& visit, const http::RequestPtr& slice);
  /// For hits that the proxy's workers have answered, which also count as requests and as demand.
  void note_workers_hits(const pages::Hits& hits);
  /// The head with which a stored page answers. It takes the request's notes.
  ee::Data head_of(Visit& visit, const pages::PagePtr& page, ee::Outcome outcome) const;
  bool may_replace_error(const pages::Page& page, const http::RequestTerms& request,
                         http::UpstreamError error) const;
  /// Calls on_request. The verdict's detour or next hop is for the caller to follow.
  ee::Verdict consult_on_request(Visit& visit);
  /// The request for the whole page, if the node asks for that in place of what the client has asked.
  /// Otherwise null.
  http::RequestPtr whole_page_request(const Visit& visit, const pages::Page* stale) const;
  /// The request for the missing slices with which the answer starts, if the node holds others of the page.
  /// It names their version, and so goes to the server that gave them.
  /// Otherwise null.
  http::RequestPtr run_request(const Visit& visit);
  /// Chooses the face by which an exchange leaves, and gives the exchange its serial; or says why it cannot
  /// leave. `leader` is the visit whose request it is, or null.
  std::optional<ee::Abort> route(Exchange& exchange, const Visit* leader);
  /// Counts an exchange as sent, and changes a copy of its request to what the next node gets.
  void note_sent(const Exchange& exchange, ee::Request& onward) const;

  // A response on its way down: decide_response.cpp. `head` is the final head, after `adopt_head`.

  /// Adds the link that a head has just crossed to its hops, cost, delay and age. An offered page is not
  /// counted as a response received.
  void account_for_link(const Exchange& exchange, ee::Data& data, bool is_offered) const;
  /// Updates or invalidates the stored page by what an answer to HEAD says of it.
  void update_stored(const Exchange& exchange, const ee::Data& data);
  /// Sets the exchange's fields that follow from the head. A 304 to the node's own validators becomes the
  /// stored page's head, with new fields.
  void adopt_head(Exchange& exchange, ee::Data& head) const;
  /// Whether HTTP and the rules let the response be stored. Sets Exchange::reason.
  static http::Storable judge(Exchange& exchange, const ee::Data& head);
  /// Calls on_data about `page`, which for a part or a HEAD is the head of the whole page.
  ee::Verdict consult_on_data(const Exchange& exchange, ee::Data& head, const http::Response& page,
                              bool cacheable, Demand demand);
  bool wants_page(const Exchange& exchange, const ee::Verdict& verdict) const;
  /// For a page that the node wants: sets Exchange::keeping, or counts why the page is not kept.
  void admit(Exchange& exchange, const ee::Data& head, http::Storable storable, bool has_memory);
  /// Stores a page whose body is whole. Returns false, and clears Exchange::keeping, if the cache has no
  /// room.
  bool store(Exchange& exchange, const ee::Data& head, std::span<const Bytes> body, ByteCount size,
             pages::ExpiryPtr expiry);
  /// Changes the head, or a copy of it, to what a visit gets. Returns this node's role in the answer.
  ee::Role pass_down(const Exchange& exchange, ee::Forwarded forwarded, ee::Data& data) const;
  /// What each byte that goes to this face adds to Context::delivery_cost.
  double cost_per_byte(ee::FaceId face, const ee::Data& data) const {
    return context_.faces.is_neighbour(face) ? 0 : data.delivery_cost;
  }

  // Requests whose next hops a heuristic chooses: decide_way.cpp.

  /// Sets Visit::next_hop, unless the link is down or the request has been at that neighbour.
  void choose_next_hop(Visit& visit, std::string_view neighbour);
  /// Whether a visit may wait for another's fetch, and so go unseen by the caches above.
  bool may_collapse(const Visit& visit) const;

  // What only a replica decides: decide_replica.cpp.

  /// Gives a visit the choice of ways that it had on arrival, for the next part of its body.
  void restart_way(Visit& visit) const;
  /// Remembers whether a response could be stored, so that requests like it need not go to an owner.
  void note_storability(const Exchange& exchange, const http::Response& response, bool is_storable);
  /// For a request of the node's own, which no reader waits for: has it go to the page's owner, if the
  /// heuristic says so, and otherwise straight to the server.
  void choose_way_for_renewal(const Visit& cause, ee::Request& request);

  /// False until `address` has first succeeded.
  bool has_found_a_site() const { return has_found_a_site_; }
  Fills& fills() { return fills_; }
  Prefetches& prefetches() { return prefetches_; }
  Numbering& numbering() { return numbering_; }

 private:
  void receive_as_replica(Visit& visit);
  void follow_trail(Visit& visit) const;
  void end_loop(Visit& visit) const;
  void show_miss_to_evictor(const Visit& visit);
  void describe_choices(ee::Event& event, const Visit& visit) const;
  /// `requests` is 0 for a request that no cache could answer, or that only renews a copy below.
  void note_demand(ee::FaceId from, ee::SiteId site, std::string_view key, std::uint64_t requests);
  void call_on_hit(Visit& visit, const pages::Page& page);
  void call_on_hit(ee::Instance& heuristic, const pages::Page& page, std::uint64_t count,
                   ee::Request& request, ee::Parent parent);
  std::string selector_for(const Exchange& exchange, const http::Response& response,
                           const pages::Page* replaced) const;

  ee::Context& context_;
  ee::Environment& environment_;
  Cache& cache_;
  Downstream& downstream_;
  Prefetches& prefetches_;
  LastHops last_hops_{context_.faces};
  Numbering numbering_{context_.name};
  bool has_found_a_site_ = false;
  Fills fills_;
  HitForPass unstorable_;
};

/// The part of a very large page in which a request starts, or its slice lies. It is 0 for a request that one
/// replica must answer whole, and for one that does not show where it starts.
std::uint64_t part_asked_for(const http::Request& request);

/// Counts a failure, and says for the client where and why it happened.
ee::Abort failure_at(const ee::Context& context, ee::Failure kind, ee::Counter counter, std::string_view why);
/// Waiting for this many more bytes of a fetch is no worse than starting another.
inline constexpr ByteCount kShortWay = 256 * kKiB;
/// Whether a request asks for a range that starts well past the bytes that have `arrived`, and so should not
/// wait for the fetch that brings them.
bool seeks_past(const http::Request& request, ByteCount arrived);

}  // namespace hc::capsules
