#pragma once

#include <vector>

#include "capsules/cache.hpp"
#include "capsules/exchange.hpp"
#include "capsules/fills.hpp"
#include "capsules/rulings.hpp"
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
    /// Set if that copy answers.
    std::optional<ee::Outcome> answers;
    /// It answers although it is stale, and should be renewed meanwhile.
    bool renews = false;
  };
  /// The requests that wait for one response at this node.
  struct Demand {
    std::uint64_t requests = 0;
    /// Those that are not a holder's for its own copy.
    std::uint64_t new_requests = 0;
  };

  Decisions(ee::Context& context, ee::Environment& environment, Cache& cache,
            const rules::SiteRules& site_rules);
  Decisions(const Decisions&) = delete;
  Decisions& operator=(const Decisions&) = delete;

  Rulings rulings;

  // A request on its way up, in the order of its life: decide_request.cpp.

  /// The first node chooses the site, its origin node and its heuristic, whatever the application says.
  std::optional<ee::Abort> address(ee::Request& request);
  void count_request(const ee::Request& request) const {
    context_.counters.report(ee::Counter::requests, request.http->key);
  }
  /// Notes the demand, and finds the site, and the heuristic if the node has it.
  void receive(Visit& visit);
  Lookup look_up(Visit& visit);
  /// Counts a hit, and calls on_hit: decide_hit.cpp.
  void note_hit(Visit& visit, const pages::Page& page);
  ee::Data head_of(Visit& visit, const pages::PagePtr& page, ee::Outcome outcome) const;
  bool may_replace_error(const pages::Page& page, const http::RequestRules& request,
                         http::UpstreamError error) const;
  /// Calls on_request. The verdict's detour is for the caller to make.
  ee::Verdict consult_on_request(Visit& visit);
  /// The request for the page itself, if the node asks for that in place of what the client has asked. Else
  /// null.
  http::RequestPtr whole_page_request(const Visit& visit, const pages::Page* stale) const;
  /// Chooses the face by which an exchange leaves, or says why it cannot. `asker` is where its request came
  /// from.
  std::optional<ee::Abort> route(Exchange& exchange, ee::FaceId asker);
  /// Counts an exchange as sent, and changes a copy of its request to what the next node gets.
  void note_sent(const Exchange& exchange, ee::Request& onward) const;

  // Its response on the way down: decide_response.cpp. `head` is the final one, once it has been adopted.

  /// Adds the link that it has just crossed. An offered page is no hop of a request.
  void account_for_link(const Exchange& exchange, ee::Data& data, bool is_offered) const;
  /// What an answer to HEAD says about the page that is stored.
  void update_stored(const Exchange& exchange, const ee::Data& data);
  /// A 304 to the node's own validators becomes the stored page with new fields.
  void adopt_head(Exchange& exchange, ee::Data& head) const;
  /// Whether HTTP and the rules let it be stored.
  static http::Storable judge(Exchange& exchange, const ee::Data& head);
  ee::Verdict consult_on_data(const Exchange& exchange, ee::Data& head, const http::Response& page,
                              bool cacheable, Demand demand);
  bool wants_page(const Exchange& exchange, const ee::Verdict& verdict) const;
  /// For a page that it wants: sets `keeping`, or counts why not.
  void admit(Exchange& exchange, const ee::Data& head, http::Storable storable, bool has_memory);
  /// Once the body is whole. Returns false, and clears `keeping`, if the cache has no room for it.
  bool store(Exchange& exchange, const ee::Data& head, std::span<const Bytes> body, ByteCount size,
             pages::ExpiryPtr expiry);
  /// Changes the head, or a copy, to what a visit gets. Returns this node's part in it.
  ee::Role pass_down(const Exchange& exchange, ee::Forwarded forwarded, ee::Data& data) const;
  /// What each byte that goes to this face adds to Context::delivery_cost.
  double cost_per_byte(ee::FaceId face, const ee::Data& data) const {
    return context_.faces.is_neighbour(face) ? 0 : data.delivery_cost;
  }

  /// A number that no other node has, and that this one has not given before.
  std::uint64_t new_nonce() { return first_nonce_ + kNonceStep * ++nonces_; }
  std::uint64_t new_serial() { return ++serials_; }
  std::uint64_t latest_serial() const { return serials_; }
  void start_serials_at(std::uint64_t serial) { serials_ = serial; }
  bool has_found_a_site() const { return has_found_a_site_; }
  Fills& fills() { return fills_; }

 private:
  /// `requests` is 0 for one that no cache could answer, or that only renews a copy below.
  void note_demand(ee::FaceId from, ee::SiteId site, std::string_view key, std::uint64_t requests);
  void note_workers_hits(const pages::Hits& hits);
  void count_hits(const pages::Page& page, std::uint64_t count) const;
  void call_on_hit(ee::Instance& heuristic, const pages::Page& page, std::uint64_t count,
                   ee::Request& request, ee::Parent parent);
  /// Adds to an event what a hook may know of its request's way so far.
  static void describe(ee::Event& event, const ee::Request& request);
  ee::FaceId next_hop(const Exchange& exchange, const ee::Way* way, ee::FaceId asker);
  std::string selector_for(const Exchange& exchange, const http::Response& response,
                           const pages::Page* replaced) const;

  ee::Context& context_;
  ee::Environment& environment_;
  Cache& cache_;
  /// By site: the neighbour that its latest request went to.
  std::vector<ee::FaceId> last_hops_;
  /// It is odd, so a node goes through all numbers before it repeats one.
  static constexpr std::uint64_t kNonceStep = 0x9e3779b97f4a7c15;
  std::uint64_t first_nonce_ = quick_hash(context_.name);
  std::uint64_t nonces_ = 0;
  std::uint64_t serials_ = 0;
  bool has_found_a_site_ = false;
  Fills fills_;
};

/// Counts a failure, and says for the client where and why it happened.
ee::Abort failure_at(const ee::Context& context, ee::Failure kind, ee::Counter counter, std::string_view why);
/// Whether a request asks for a range that starts well past this many bytes, and should not wait for them.
bool seeks_past(const http::Request& request, ByteCount arrived);

}  // namespace hc::capsules
