#pragma once

#include <map>

#include "base/bounded_table.hpp"
#include "capsules/transfers/part.hpp"

namespace hc::capsules {

/// Answers a request for a large page from its slices. It asks its own node for each, as a client would, so a
/// slice is looked up, shared, placed and renewed like any page. slicer.cpp says when, and assembly.cpp how.
class Slicer final : TransferPart, ee::Face {
 public:
  explicit Slicer(const TransferPart& part);

  /// For a reader whose page the cache lacks. Returns whether it will answer it.
  bool takes(Reader& reader);
  /// The same for the rest of a body.
  bool resumes(Reader& reader);
  /// Whether a page that has been asked for in another way is one to keep in slices. If so, it remembers
  /// that.
  bool suits(const Fetch& fetch, const http::Response& page);
  /// Makes a slice's request an ordinary one for a range, if the node has the whole page or may not slice it.
  void review(Reader& reader);

  bool owns(const Reader& reader) const { return reader.face == face_ && face_ != ee::FaceId::none; }
  /// As one of its own readers is answered. If that settles another reader's answer, it gives that reader,
  /// and the source of its body. Without a source the page is not in slices, and that reader has taken the
  /// place of its own.
  std::pair<Reader*, pages::BodySourcePtr> on_head(Reader& own, const http::Response& head);

 private:
  class Source;
  enum class AssemblyId : std::uint64_t {};
  /// One slice that has been asked for.
  struct Piece {
    ee::TransferId transfer{};
    std::unique_ptr<Spool> bytes;
    /// The offset up to which it may be sent.
    ByteCount granted = 0;
    bool has_failed = false;
    bool is_second_try = false;
  };
  struct Read {
    ByteCount offset;
    ByteCount most;
    pages::BodySource::Done done;
  };
  /// One reader's way through a page.
  struct Assembly {
    TransferTable::ReaderId reader;
    ee::Request model;
    /// Null until the first slice has shown it. Every other must be of this version.
    http::ResponsePtr page{};
    /// No cache will keep its slices, so the rest is better asked for at once.
    bool is_unstorable = false;
    std::map<std::uint64_t, Piece> pieces{};
    ByteCount delivered = 0;
    std::optional<Read> waiting{};
  };
  /// What is remembered of a page.
  struct Habit {
    bool is_sliced;
    Time until;
  };

  bool is_allowed(const Visit& visit) const;
  std::optional<bool> is_sliced(std::string_view key);
  void remember(std::string_view key, bool is_sliced);

  AssemblyId begin(Reader& reader);
  void end(AssemblyId id);
  void ask(AssemblyId id, std::uint64_t number, bool is_second_try = false);
  void cancel(const Piece& piece);
  void grant(Piece& piece, ByteCount consumed);
  /// Nothing while it must wait, and no bytes if it has failed.
  std::optional<Bytes> take(AssemblyId id, ByteCount offset, ByteCount most);
  void read_ahead(AssemblyId id, std::uint64_t number);

  void send(ee::Envelope&& envelope) override { post(std::move(envelope)); }
  void post(ee::Envelope&& envelope);
  void deliver();
  void to_node(ee::Envelope&& envelope);
  void from_node(ee::Envelope&& envelope);
  void on_data(AssemblyId id, std::uint64_t number, const ee::Data& data);
  void give_back(AssemblyId id, const ee::Abort* abort);
  void answer_waiting(AssemblyId id);

  /// It has none until it first needs one.
  ee::FaceId face_ = ee::FaceId::none;
  BoundedTable<Habit> habits_{kMiB};
  std::map<AssemblyId, Assembly> assemblies_;
  std::map<ee::TransferId, std::pair<AssemblyId, std::uint64_t>> transfers_;
  std::uint64_t numbers_ = 0;
  /// Capsules in both directions, and the assemblies with a new read, which wait for the end of the event.
  std::vector<ee::Envelope> mail_;
  std::vector<AssemblyId> woken_;
  Alarm mail_due_;
  Lifeline lifeline_;
};

}  // namespace hc::capsules
