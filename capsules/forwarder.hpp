#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <map>
#include <memory>
#include <utility>

#include "capsules/collapsing.hpp"
#include "capsules/holdings.hpp"
#include "http/freshness.hpp"

namespace hopcache::capsules {

/// What request and data capsules do at a node. Read its files in the order of a request's life:
/// request.cpp, data.cpp, body.cpp, then failure.cpp.
///
/// A function that takes a Reader or a Fetch may end it, unless it says otherwise.
class Forwarder {
 public:
  Forwarder(ee::Context& context, ee::Environment& environment, Holdings& holdings);

  void on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request);
  void on_data(ee::FaceId from, ee::TransferId id, ee::Data&& data);
  void on_body(ee::FaceId from, ee::TransferId id, ee::Direction direction, ee::Body&& body);
  void on_credit(ee::FaceId from, ee::TransferId id, ee::Direction direction, ee::Credit credit);
  void on_abort(ee::FaceId from, ee::TransferId id, ee::Direction direction, const ee::Abort& abort);
  void on_unshared(ee::FaceId from, ee::TransferId id, const ee::Unshared& word);
  void on_face_drained(ee::FaceId face);
  /// `name` is the neighbour's, if it was one.
  void on_face_lost(ee::FaceId face, std::string_view name);

  std::size_t transfers() const { return readers_.size() + fetches_.size(); }
  /// Body bytes in memory that belong to no stored page.
  ByteCount buffered() const { return buffered_ + filling_; }

 private:
  /// Whether a reader's own conditions and range are applied to a response here.
  enum class Tailoring : bool { as_it_is, apply };

  // request.cpp
  bool address(Reader& reader);
  void look_up(Reader& reader);
  void serve_hit(Reader& reader, const ee::PagePtr& page, ee::Outcome outcome);
  void serve_page(Reader& reader, const ee::Page& page, ee::Outcome outcome);
  void renew_in_background(const Reader& reader, const ee::PagePtr& page);
  void forward(Reader& reader, const ee::PagePtr& stale);
  void join(Reader& reader, Fetch& fetch);
  ee::FaceId next_hop(const ee::Request& request, const Reader* asker);
  void start_fetch(Fetch::Purpose purpose, ee::Request request, ee::InstancePtr heuristic, Reader* leader,
                   ee::PagePtr stale);

  // data.cpp
  void account_for_link(const Fetch& fetch, ee::Data& data) const;
  void update_stored(Fetch& fetch, const ee::Data& data);
  void adopt_head(Fetch& fetch, ee::Data&& data);
  void decide_keeping(Fetch& fetch);
  bool heuristic_stores(Fetch& fetch, bool cacheable);
  void answer_waiters(Fetch& fetch);
  void answer_from_fetch(Reader& reader, Fetch& fetch);
  void answer(Reader& reader, ee::Data data, std::shared_ptr<Spool> spool, Tailoring tailoring,
              ee::Role role);
  void keep(Fetch& fetch);

  // body.cpp
  bool take_in(Fetch& fetch, ee::Body&& body);
  Bytes next_bytes(Reader& reader, bool& last);
  void pump(Reader& reader);
  void continue_reading(Reader& reader);
  void settle(Fetch& fetch);
  void trim(Fetch& fetch);
  void grant(Fetch& fetch, ByteCount position);
  void upload(Reader& reader, ee::Body&& body);
  void resume_alone(Reader& reader);
  void on_resumed(Fetch& fetch, ee::Data&& data);

  // failure.cpp
  void release(Reader& reader, ee::Counter reason);
  void regroup(Reader& reader, const std::string& vary);
  void release_overdue();
  bool serve_stale(Reader& reader, http::UpstreamError error);
  ee::Abort failure(ee::Failure kind, ee::Counter counter, std::string_view why);
  void fail(Reader& reader, ee::Abort abort);
  void fail(Fetch& fetch, const ee::Abort& abort);
  void abandon(Reader& reader);
  void cancel(Fetch& fetch, const ee::Abort& abort = {});

  // forwarder.cpp
  Reader* find_reader(ee::FaceId face, ee::TransferId id);
  Fetch* find_fetch(ee::FaceId face, ee::TransferId id);
  void send(const Reader& reader, ee::Capsule&& capsule) const;
  void send(const Fetch& fetch, ee::Capsule&& capsule) const;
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
  boost::unordered_flat_map<std::pair<ee::FaceId, ee::TransferId>, std::unique_ptr<Reader>> readers_;
  boost::unordered_flat_map<ee::TransferId, std::unique_ptr<Fetch>> fetches_;
  /// For each congested face, the readers that wait to send on it.
  std::map<ee::FaceId, std::deque<ee::TransferId>> queued_;
  /// By origin node; the map of the overlay bounds it.
  boost::unordered_flat_map<ee::NodeName, ee::FaceId, TextHash> last_hops_;
  std::pair<ee::NodeName, ee::FaceId> latest_hop_;
  std::uint64_t last_fetch_ = 0;
  std::uint64_t requests_addressed_ = 0;
  Collapsing collapsing_;
  Alarm waits_due_;
};

}  // namespace hopcache::capsules
