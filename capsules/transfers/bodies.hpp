#pragma once

#include <deque>
#include <map>

#include "capsules/transfers/handovers.hpp"
#include "capsules/transfers/keeper.hpp"
#include "capsules/transfers/laggards.hpp"

namespace hc::capsules {

/// Moves response bodies: from the capsules of a fetch into its inflow, and from each reader's flow into the
/// capsules that go down. Each reader goes at its own pace, and a fetch at that of its fastest reader.
class Bodies : TransferPart {
 public:
  Bodies(const TransferPart& part, Fetches& fetches, Keeper& keeper, Laggards& laggards)
      : TransferPart(part), fetches_(fetches), keeper_(keeper), laggards_(laggards) {}

  void on_body(Fetch& fetch, ee::Body&& body);
  void on_credit(Reader& reader, ByteCount bytes);
  void on_face_drained(ee::FaceId face);
  void forget(ee::FaceId face) { lines_.erase(face); }

  /// The first step of `on_body`. Returns false if the piece has ended the fetch.
  bool take_in(Fetch& fetch, ee::Body&& body);
  /// The last step: ends or trims the fetch, or has it go on without readers.
  void settle(Fetch& fetch);

  /// The next bytes that may be sent to a reader, which then count as sent.
  Bytes next_bytes(Reader& reader);
  /// Sends a reader all that can go now, and ends it or hands it back if that is all from its source.
  void pump(Reader& reader);
  /// The same when something has happened for this reader alone, so its fetch is not about to be settled.
  void wake(Reader& reader);

  /// The reader has gone.
  void abandon(Reader& reader);
  /// A fetch goes on while it has readers, or may yet bring something for the cache.
  void end_if_unwanted(Fetch& fetch);

 private:
  /// Returns false if there was nothing to send, or there is nothing more.
  bool send_piece(Reader& reader);
  bool take_turn(Reader& reader);
  void ask_for_more(Reader& reader);
  void grant(Fetch& fetch, flows::Inflow::Demand demand);
  void go_on_unattended(Fetch& fetch);
  bool has_same_start(Fetch& fetch);

  Fetches& fetches_;
  Keeper& keeper_;
  Laggards& laggards_;
  Handovers handovers_{*this, fetches_};
  /// For each congested face, the readers that wait for their turns.
  std::map<ee::FaceId, std::deque<ee::TransferId>> lines_;
};

}  // namespace hc::capsules
