#pragma once

#include "capsules/misses.hpp"
#include "capsules/transfers/part.hpp"

namespace hc::capsules {

/// Takes each request through the node's decisions, and carries them out: it answers a reader from the cache,
/// or lets it join or start a fetch, and answers it from that.
class Forwarder : TransferPart {
 public:
  Forwarder(const TransferPart& part, ee::Environment& environment)
      : TransferPart(part), environment_(environment) {}

  // request.cpp
  void on_request(ee::FaceId from, ee::TransferId id, ee::Request&& request);
  /// Returns false if it has ended the reader instead.
  bool address(Reader& reader);
  void dispatch(Reader& reader);
  void look_up(Reader& reader);
  void serve_page(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome);
  void forward(Reader& reader, const pages::PagePtr& stale);
  /// Sends the reader's request on as it is.
  void relay(Reader& reader);
  /// Returns null if it has failed the leader instead.
  Fetch* start_fetch(Fetch::Purpose purpose, const ee::Request& request, ee::InstancePtr heuristic,
                     Reader* leader, pages::PagePtr stale);
  void end(Fetch& fetch);

  // data.cpp
  void on_data(ee::FaceId from, ee::TransferId id, ee::Data&& data);
  void answer_from_fetch(Reader& reader, Fetch& fetch);

  // detour.cpp
  void on_referral(ee::FaceId from, ee::TransferId id, const ee::Referral& referral);
  bool fall_back(Reader& reader, ee::Failure failure);

  /// Null unless somebody may look at it.
  Misses* misses = nullptr;

 private:
  /// Whether a reader's own conditions and range are applied to a response here.
  enum class Tailoring : bool { as_it_is, apply };

  bool apply_rules(Reader& reader);
  void answer_from_cache(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome);
  void on_body_read(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome, const Bytes& body);
  void consult_and_forward(Reader& reader, const pages::PagePtr& stale);
  void renew_in_background(const Reader& reader, const pages::PagePtr& page);
  void send_request(const Fetch& fetch);
  bool refuse_304(Fetch& fetch, const ee::Data& data);
  bool ask_as_they_came(Fetch& fetch, const ee::Data& data);
  void ask_without_conditions(Fetch& fetch);
  void take_slice_for_whole(Fetch& fetch, ee::Data& data);
  static void take_range_for_whole(Fetch& fetch, ee::Data& data);
  /// The envelope holds the Data.
  void answer(Reader& reader, ee::Envelope&& envelope, std::shared_ptr<Spool> spool, Tailoring tailoring,
              const Fetch* fetch, ee::Role role);
  bool turn_aside(Reader& reader, ee::Leg leg, const ee::NodeName& via);

  ee::Environment& environment_;
  Lifeline lifeline_;
};

}  // namespace hc::capsules
