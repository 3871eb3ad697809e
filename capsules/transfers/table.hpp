#pragma once

#include <bit>
#include <boost/unordered/unordered_flat_map.hpp>
#include <memory>
#include <vector>

#include "capsules/transfers/transfer.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// Owns a node's readers and fetches. One that has ended stays in memory until the end of the event, so a
/// reference is good for as long as any function can hold one.
class TransferTable {
 public:
  /// Stands for the handling of one capsule or alarm. Events may nest.
  class Event {
   public:
    explicit Event(TransferTable& table) : table_(table) { ++table.events_; }
    Event(const Event&) = delete;
    Event& operator=(const Event&) = delete;
    ~Event() {
      if (--table_.events_ != 0) return;
      table_.ended_readers_.clear();
      table_.ended_fetches_.clear();
    }

   private:
    TransferTable& table_;
  };
  using ReaderId = std::pair<ee::FaceId, ee::TransferId>;
  /// The table mixes the bits.
  struct ReaderHash {
    std::size_t operator()(const ReaderId& id) const {
      return std::rotl(static_cast<std::uint64_t>(id.first), 32) ^ static_cast<std::uint64_t>(id.second);
    }
  };
  using ReaderMap = boost::unordered_flat_map<ReaderId, std::unique_ptr<Reader>, ReaderHash>;
  using FetchMap = boost::unordered_flat_map<ee::TransferId, std::unique_ptr<Fetch>>;

  /// Null if the face has a transfer of that id already.
  Reader* add_reader(ee::FaceId face, ee::TransferId id, ee::Request&& request, Time now);
  Fetch& add_fetch(ee::TransferId id, std::unique_ptr<Fetch> fetch);
  void renumber(Fetch& fetch, ee::TransferId id);
  /// Null is normal, since capsules cross a transfer's end on the link.
  Reader* find_reader(ee::FaceId face, ee::TransferId id);
  Fetch* find_fetch(ee::FaceId face, ee::TransferId id);

  static void attach(Reader& reader, Fetch& fetch);
  /// The fetch goes on, even if it has no reader left.
  static void detach(Reader& reader);
  void end(Reader& reader);
  void remove(Fetch& fetch);

  const ReaderMap& readers() const { return readers_; }
  const FetchMap& fetches() const { return fetches_; }

  /// The bytes in spools: of bodies that pass through, and of pages that are being filled.
  ByteCount buffered = 0;
  ByteCount filling = 0;

 private:
  ReaderMap readers_;
  FetchMap fetches_;
  std::vector<std::unique_ptr<Reader>> ended_readers_;
  std::vector<std::unique_ptr<Fetch>> ended_fetches_;
  unsigned events_ = 0;
};

}  // namespace hc::capsules
