#pragma once

#include "capsules/transfers/recovery.hpp"
#include "capsules/transfers/responses.hpp"
#include "capsules/transfers/uploads.hpp"

namespace hc::capsules {

/// Carries requests and responses as capsules, any number at once. It finds the reader or the fetch that a
/// capsule is for, and gives both to the part that deals with it. Each part is made from parts that are
/// declared before it, and calls only those.
class Transfers {
 public:
  Transfers(ee::Context& context, ee::Environment& environment, Cache& cache, Decisions& decisions);

  /// For a Request, Offer, Data, Body, Credit, Abort, Unshared or Referral.
  void receive(ee::FaceId from, ee::Envelope&& envelope);
  void on_face_drained(ee::FaceId face);
  /// `name` is the neighbour's, if it was one.
  void on_face_lost(ee::FaceId face, std::string_view name);
  void on_routes_changed() { recovery_.on_routes_changed(); }

  Coherence& coherence() { return coherence_; }
  /// As Answers::note_misses_in.
  void note_misses_in(Misses* misses) { answers_.note_misses_in(misses); }

  std::size_t size() const { return table_.readers().size() + table_.fetches().size(); }
  /// Whether anyone waits for a transfer. The others only serve this node's cache.
  bool has_readers() const { return !table_.readers().empty(); }
  /// Body bytes in memory that belong to no stored page.
  ByteCount buffered() const { return memory_.passing() + memory_.filling() + room_.lingering(); }

 private:
  void to_reader(Reader& reader, ee::Capsule&& capsule);
  void to_fetch(Fetch& fetch, ee::Capsule&& capsule);

  ee::Context& context_;
  flows::TransferMemory memory_;
  TransferTable table_;
  TransferPart shared_;
  Collapsing collapsing_;
  Coherence coherence_{shared_};
  Fetches fetches_{shared_, collapsing_, coherence_};
  Offers offers_;
  Filler filler_;
  FillingRoom room_;
  Cutter cutter_{shared_, coherence_, filler_, room_};
  Keeper keeper_{shared_, collapsing_, coherence_, offers_, room_, cutter_};
  Laggards laggards_{shared_, collapsing_, fetches_};
  Bodies bodies_{shared_, fetches_, keeper_, laggards_};
  Uploads uploads_{shared_, bodies_};
  Answers answers_{shared_, coherence_, bodies_};
  Waiters waiters_{shared_, collapsing_, coherence_, bodies_, answers_};
  Responses responses_{shared_, coherence_, fetches_, filler_, cutter_, keeper_, bodies_, waiters_};
  Forwarder forwarder_;
  Resumer resumer_{shared_, collapsing_, coherence_, fetches_, answers_, forwarder_};
  Recovery recovery_{shared_, answers_, forwarder_, resumer_};
};

}  // namespace hc::capsules
