#pragma once

#include "base/lifeline.hpp"
#include "capsules/misses.hpp"
#include "capsules/transfers/bodies.hpp"
#include "flows/stored_body.hpp"

namespace hc::capsules {

/// Gives a reader its head and the source of its body, from a stored page or from a fetch.
class Answers : TransferPart {
 public:
  Answers(const TransferPart& part, const Coherence& coherence, Bodies& bodies)
      : TransferPart(part), coherence_(coherence), bodies_(bodies) {}

  /// `source` is null unless the body has been read already.
  void from_page(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome,
                 flows::SourcePtr source = nullptr);
  /// For a reader of a fetch that has its head. A stranded reader only gets its next source.
  void from_fetch(Reader& reader, Fetch& fetch);
  /// Answers from the stored copy in place of an error, and returns true, if HTTP allows.
  bool from_stale_copy(Reader& reader, http::UpstreamError error);
  /// A stranded reader goes on from a stored page of its own version.
  void resume_from(Reader& reader, const pages::PagePtr& page);

  /// A stored body could not be read. It is discarded if it is damaged, and otherwise the reader avoids it.
  void note_unreadable(Reader& reader, const pages::Page& page);
  /// Has the misses of this node's own clients noted there, unless it is null.
  void note_misses_in(Misses* misses) { misses_ = misses; }

 private:
  /// How the answer goes out.
  struct Delivery {
    /// The head of the whole response, and the bytes of it that are sent.
    http::ResponsePtr whole;
    http::ByteRange part;
    flows::SourcePtr source;
    /// Null if the node answers by itself.
    const Fetch* fetch;
    ee::Role role;
    bool is_in_slices;
  };

  flows::SourcePtr source_for(Reader& reader, const pages::PagePtr& page);
  flows::Shelf shelf_for(Reader& reader, const pages::PagePtr& page);
  /// The envelope holds the Data.
  void deliver(Reader& reader, ee::Envelope&& envelope, Delivery delivery);

  const Coherence& coherence_;
  Bodies& bodies_;
  Misses* misses_ = nullptr;
  Lifeline lifeline_;
};

}  // namespace hc::capsules
