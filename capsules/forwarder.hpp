#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <map>
#include <memory>
#include <utility>

#include "capsules/coherence/purge_log.hpp"
#include "capsules/coherence/subscriptions.hpp"
#include "capsules/collapsing.hpp"
#include "capsules/fills.hpp"
#include "capsules/holdings.hpp"
#include "http/freshness.hpp"

namespace hopcache::capsules {

/// What request and data capsules do at a node. Read its files in the order of a request's life:
/// request.cpp, data.cpp, keeping.cpp, body.cpp, then failure.cpp. The others are for what only some requests
/// meet.
///
/// A function that takes a Reader or a Fetch may end it, unless it says otherwise.
class Forwarder final : Subscriptions::Fetcher {
 public:
  Forwarder(ee::Context& context, ee::Environment& environment, Holdings& holdings);

  void on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request);
  void on_data(ee::FaceId from, ee::TransferId id, ee::Data&& data);
  void on_body(ee::FaceId from, ee::TransferId id, ee::Direction direction, ee::Body&& body);
  void on_credit(ee::FaceId from, ee::TransferId id, ee::Direction direction, ee::Credit credit);
  void on_abort(ee::FaceId from, ee::TransferId id, ee::Direction direction, const ee::Abort& abort);
  void on_unshared(ee::FaceId from, ee::TransferId id, const ee::Unshared& word);
  void on_referral(ee::FaceId from, ee::TransferId id, const ee::Referral& referral);
  void on_offer(ee::FaceId from, ee::TransferId id, ee::Offer&& offer);
  /// At its origin node, a page is known to have changed.
  void on_change(const std::string& site, const std::string& key);
  void on_routes_changed() { routes_changed_ = context_.clock.now(); }
  void on_face_drained(ee::FaceId face);
  /// `name` is the neighbour's, if it was one.
  void on_face_lost(ee::FaceId face, std::string_view name);

  PurgeLog& purges() { return purges_; }
  Subscriptions& subscriptions() { return subscriptions_; }
  std::size_t transfers() const { return readers_.size() + fetches_.size(); }
  /// Whether anyone waits for a transfer. The others only serve this node's cache.
  bool has_readers() const { return !readers_.empty(); }
  /// Body bytes in memory that belong to no stored page.
  ByteCount buffered() const { return buffered_ + filling_ + lingering(); }

 private:
  /// Whether a reader's own conditions and range are applied to a response here.
  enum class Tailoring : bool { as_it_is, apply };

  // request.cpp
  bool address(Reader& reader);
  void dispatch(Reader& reader);
  void look_up(Reader& reader);
  void consult_and_forward(Reader& reader, const ee::PagePtr& stale);
  bool may_share(const Fetch& fetch, const Reader& reader) const;
  void serve_hit(Reader& reader, const ee::PagePtr& page, ee::Outcome outcome);
  void serve_page(Reader& reader, const ee::PagePtr& page, ee::Outcome outcome);
  void renew_in_background(const Reader& reader, const ee::PagePtr& page);
  void forward(Reader& reader, const ee::PagePtr& stale);
  bool asks_for_whole_page(const Reader& reader, const ee::Page* stale) const;
  void relay(Reader& reader);
  ee::FaceId next_hop(const ee::Request& request, const Reader* asker);
  /// Returns null if it has failed the leader instead.
  Fetch* start_fetch(Fetch::Purpose purpose, const ee::Request& request, ee::InstancePtr heuristic,
                     Reader* leader, ee::PagePtr stale);
  void send_request(const Fetch& fetch);

  // waiting.cpp
  void join(Reader& reader, Fetch& fetch, const ee::Page* stale);
  void limit_wait(Reader& reader, const ee::Page* stale);
  void answer_waiters(Fetch& fetch);
  Sharing sharing_for(const Fetch& fetch, const Reader& reader) const;
  void release(Reader& reader, ee::Counter reason);
  void regroup(Reader& reader, std::string_view vary);
  void release_from_unshareable(Reader& reader, std::string vary);
  void release_overdue();
  void end_wait(Reader& reader);

  // data.cpp
  void account_for_link(const Fetch& fetch, ee::Data& data) const;
  bool refuse_304(Fetch& fetch, const ee::Data& data);
  void ask_without_conditions(Fetch& fetch);
  void update_stored(Fetch& fetch, const ee::Data& data);
  static void take_range_for_whole(Fetch& fetch, ee::Data& data);
  void adopt_head(Fetch& fetch, ee::Data&& data);
  void answer_from_fetch(Reader& reader, Fetch& fetch);
  void answer(Reader& reader, ee::Data&& data, std::shared_ptr<Spool> spool, Tailoring tailoring,
              ee::Role role);

  // keeping.cpp
  std::string selector_for(const Fetch& fetch, const ee::Page* replaced) const;
  /// Returns whether the heuristic wants a page of which this response is only a glimpse.
  bool decide_keeping(Fetch& fetch);
  bool wants_page(const Fetch& fetch, const ee::Verdict& verdict) const;
  ee::Verdict consult_on_data(Fetch& fetch, const http::Response& page, bool cacheable);
  void fill_in_background(const Fetch& glimpse);
  void prefetch(const std::string& site, const std::string& key);
  void start_fill(const ee::Request& request, ee::InstancePtr heuristic, ee::Counter counter);
  void note_filling(Fetch& fetch);
  /// The large bodies that have left the cache, and that somebody is still reading.
  ByteCount lingering() const;
  bool has_memory_for(ByteCount more) const;
  void check_keeping(Fetch& fetch);
  void stop_keeping(Fetch& fetch, ee::Counter reason);
  void keep(Fetch& fetch);

  // body.cpp
  bool take_in(Fetch& fetch, ee::Body&& body);
  Bytes next_bytes(Reader& reader, bool& last);
  void pump(Reader& reader);
  void continue_reading(Reader& reader);
  void settle(Fetch& fetch);
  void go_on_unattended(Fetch& fetch);
  void trim(Fetch& fetch);
  void grant(Fetch& fetch, ByteCount position);
  void upload(Reader& reader, ee::Body&& body);

  // resume.cpp
  void resume_alone(Reader& reader);
  void on_resumed(Fetch& fetch, ee::Data&& data);
  bool check_repeated_start(Fetch& fetch);

  // failure.cpp
  bool may_replace_error(const ee::Page& page, const http::RequestRules& request,
                         http::UpstreamError error) const;
  bool serve_stale(Reader& reader, http::UpstreamError error);
  ee::Abort failure(ee::Failure kind, ee::Counter counter, std::string_view why);
  void fail(Reader& reader, ee::Abort abort);
  void fail(Fetch& fetch, const ee::Abort& abort);
  void abandon(Reader& reader);
  void end_if_unwanted(Fetch& fetch);
  void cancel(Fetch& fetch, const ee::Abort& abort = {});

  // retry.cpp
  bool retry_later(Reader& reader, ee::Failure failure);
  void retry_due();
  void retry(Reader& reader);

  // detour.cpp
  bool turn_aside(Reader& reader, ee::Leg leg, const ee::NodeName& via);
  bool fall_back(Reader& reader, ee::Failure failure);

  // offer.cpp
  void offer_to(Fetch& fetch, ee::FaceId neighbour, const ee::Offer& offer);
  void offer_below(Fetch& fetch);
  Fetch* ask_server(Fetch::Purpose purpose, const std::string& site, const http::RequestPtr& request);
  void poll(const std::string& site, const http::RequestPtr& request) override;
  bool replicate(const std::string& site, const http::RequestPtr& request,
                 const std::vector<ee::FaceId>& to) override;

  // purge.cpp
  ee::Copies act_on(const ee::Purge& purge);
  void note_write(const Fetch& fetch, const http::Response& response);
  bool is_outdated(const Fetch& fetch) const;

  // forwarder.cpp
  /// Null if the face has a transfer of that id already.
  Reader* add_reader(ee::FaceId face, ee::TransferId id, ee::Request&& request);
  Fetch& add_fetch(ee::TransferId id, ee::FaceId face, Fetch::Purpose purpose, const ee::Request& request,
                   ee::InstancePtr heuristic);
  /// It then takes on no work that it can do without.
  bool is_overloaded() const { return fetches_.size() > context_.limits.transfers / 2; }
  Reader* find_reader(ee::FaceId face, ee::TransferId id);
  Fetch* find_fetch(ee::FaceId face, ee::TransferId id);
  /// A number that no other node has, and that this one has not given before.
  std::uint64_t new_nonce() { return quick_hash(context_.name, ++nonces_); }
  template <class Capsule>
  void send(const Reader& reader, Capsule&& capsule) const {
    context_.faces.send(reader.face,
                        {std::forward<Capsule>(capsule), reader.id, ee::Direction::towards_client});
  }
  template <class Capsule>
  void send(const Fetch& fetch, Capsule&& capsule) const {
    context_.faces.send(fetch.face,
                        {std::forward<Capsule>(capsule), fetch.id, ee::Direction::towards_server});
  }
  /// These two leave the fetch alive, even if it has no reader left.
  static void detach(Reader& reader);
  void end(Reader& reader);
  void end(Fetch& fetch);

  ee::Context& context_;
  ee::Environment& environment_;
  Holdings& holdings_;

  /// The bytes in spools: of bodies that pass through, and of pages that are being filled.
  ByteCount buffered_ = 0;
  ByteCount filling_ = 0;
  BodyMeter stored_bodies_;
  boost::unordered_flat_map<std::pair<ee::FaceId, ee::TransferId>, std::unique_ptr<Reader>> readers_;
  boost::unordered_flat_map<ee::TransferId, std::unique_ptr<Fetch>> fetches_;
  /// For each congested face, the readers that wait to send on it.
  std::map<ee::FaceId, std::deque<ee::TransferId>> queued_;
  /// By origin node; the map of the overlay bounds it.
  boost::unordered_flat_map<ee::NodeName, ee::FaceId, TextHash> last_hops_;
  std::pair<ee::NodeName, ee::FaceId> latest_hop_;
  std::uint64_t last_fetch_ = 0;
  std::uint64_t nonces_ = 0;
  bool has_found_a_site_ = false;
  Collapsing collapsing_;
  Fills fills_;
  /// A prefetch asks for the variant that this did.
  http::RequestPtr latest_demand_;
  Alarm waits_due_;
  PurgeLog purges_;
  Subscriptions subscriptions_;
  Time routes_changed_;
  std::multimap<Time, std::pair<ee::FaceId, ee::TransferId>> retries_;
  Alarm retries_due_;
};

}  // namespace hopcache::capsules
