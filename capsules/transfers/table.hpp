#pragma once

#include <bit>
#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <memory>
#include <vector>

#include "capsules/transfers/fetch.hpp"

namespace hc::capsules {

/// What a reader needs next, once the part that has it in hand can do no more for it.
struct Errand {
  enum class Kind : std::uint8_t {
    /// It joins another fetch, or starts one.
    forward,
    /// Its request goes on as it came.
    relay,
    /// Its body needs another source.
    resume,
    /// Its way has failed. It may be tried again, or answered from a stale copy.
    fail,
    /// The rules do not allow it, so no stale copy may stand in.
    refuse,
  };

  Kind kind;
  ee::Abort abort{};
  /// If a fetch has failed after its head: when that fetch was sent.
  std::optional<Time> broken_fetch{};
};

/// Owns a node's readers and fetches, and the errands that they wait for. One that has ended stays in memory
/// until the end of the event, so a reference is good for as long as any function can hold one.
class TransferTable {
 public:
  /// Stands for the handling of one capsule or alarm. Events may nest, and the outermost runs the errands.
  class Event {
   public:
    explicit Event(TransferTable& table) : table_(table) { ++table.events_; }
    Event(const Event&) = delete;
    Event& operator=(const Event&) = delete;
    ~Event() {  // NOLINT(bugprone-exception-escape): only for lack of memory
      if (table_.events_ == 1 && !table_.errands_.empty()) table_.run_errands();
      if (--table_.events_ != 0) return;
      table_.ended_readers_.clear();
      table_.ended_fetches_.clear();
    }

   private:
    TransferTable& table_;
  };
  using RunErrand = std::function<void(Reader&, Errand&&)>;
  using ReaderId = std::pair<ee::FaceId, ee::TransferId>;
  /// The table mixes the bits.
  struct ReaderHash {
    std::size_t operator()(const ReaderId& id) const {
      return std::rotl(static_cast<std::uint64_t>(id.first), 32) ^ static_cast<std::uint64_t>(id.second);
    }
  };
  using ReaderMap = boost::unordered_flat_map<ReaderId, std::unique_ptr<Reader>, ReaderHash>;
  using FetchMap = boost::unordered_flat_map<ee::TransferId, std::unique_ptr<Fetch>>;

  explicit TransferTable(RunErrand run) : run_(std::move(run)) {}

  /// Null if the face has a transfer of that id already.
  Reader* add_reader(ee::FaceId face, ee::TransferId id, ee::Request&& request, Time now);
  /// `leader` is null for a fetch that nobody here has asked for.
  Fetch& add_fetch(ee::TransferId id, std::unique_ptr<Fetch> fetch, Reader* leader = nullptr);
  void renumber(Fetch& fetch, ee::TransferId id);
  /// Null is normal, since capsules cross a transfer's end on the link.
  Reader* find_reader(ee::FaceId face, ee::TransferId id);
  Fetch* find_fetch(ee::FaceId face, ee::TransferId id);

  static void attach(Reader& reader, Fetch& fetch);
  /// The fetch goes on, even if it has no reader left.
  static void detach(Reader& reader);
  /// Takes a reader off its fetch and its source, and has the errand run before the event ends. This is how
  /// a part hands a reader back to those above it, which it cannot call.
  void hand_back(Reader& reader, Errand errand);
  void end(Reader& reader);
  void remove(Fetch& fetch);

  const ReaderMap& readers() const { return readers_; }
  const FetchMap& fetches() const { return fetches_; }

 private:
  void run_errands();

  RunErrand run_;
  ReaderMap readers_;
  FetchMap fetches_;
  std::vector<std::pair<Reader*, Errand>> errands_;
  std::vector<std::unique_ptr<Reader>> ended_readers_;
  std::vector<std::unique_ptr<Fetch>> ended_fetches_;
  unsigned events_ = 0;
};

}  // namespace hc::capsules
