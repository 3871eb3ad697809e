#pragma once

#include <boost/unordered/unordered_flat_set.hpp>
#include <deque>
#include <functional>
#include <map>

#include "base/packing.hpp"
#include "capsules/coherence/digests.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// Roughly the memory that a purge takes.
inline ByteCount footprint_of(const ee::Purge& purge) {
  return sizeof purge + purge.site.size() + purge.subject.size();
}

void pack_purge(std::string& out, const ee::Purge& purge);
/// Throws Error.
ee::Purge unpack_purge(Unpacker& in);

/// Floods purges, and remembers them for nodes that are cut off: the latest whole, and older ones by name.
///
/// A node passes a purge to all its neighbours before it sends them anything else, and greets a new neighbour
/// with all that it knows. Links keep that order. So whoever answers a request knows every purge that the
/// asker knew, and it is enough that each node neither stores nor joins a fetch which is older than a
/// matching purge.
class PurgeLog {
 public:
  static constexpr std::size_t kMostIssuers = 4096;
  static constexpr std::size_t kMostDigested = 262'144;
  /// More ids than one frame of the admin API can bring.
  static constexpr std::size_t kMostIds = 400'000;
  /// Format 1 has the digests of an older release, and format 2 has digests of names.
  static constexpr std::uint64_t kLatestFormat = 2;

  /// `act` is called once for each purge, after the neighbours have been told.
  PurgeLog(ee::Context& context, std::function<void(const ee::Purge&)> act)
      : context_(context), act_(std::move(act)) {}

  /// Numbers a purge as this node's next, and floods it. Does nothing if its id is known.
  void issue(ee::Purge purge);
  void on_purges(ee::FaceId from, ee::Purges purges);
  /// Sends a new neighbour all that the log knows.
  void greet(ee::FaceId neighbour) const;

  /// Gets each purge that this node issues itself.
  std::function<void(const ee::Purge&)> on_issue;

  /// For a journal: appends all that the log knows.
  void save(std::string& out) const;
  /// For a journal: gets each purge that the log learns of, or null if only a new `save` can express the
  /// change.
  std::function<void(const ee::Purge*)> on_change;
  /// The oldest format in which the output of `save` can be read.
  std::uint64_t format() const { return digested_ == 0 ? 1 : kLatestFormat; }
  /// These two take back what `save` and `on_change` gave, and act on no purge. `load` throws Error.
  void load(Unpacker& in, std::uint64_t format);
  void replay(const ee::Purge& purge);
  void forget_all();

  /// A number that is the same at two neighbours if they know of the same purges.
  std::uint64_t known() const { return known_ + (era_ << 48U); }

 private:
  struct Issuer {
    std::uint64_t latest = 0;
    /// The issuer's purges up to this number are no longer in the log.
    std::uint64_t forgotten = 0;
    /// The names of the last of those purges.
    std::deque<PurgeName> digest;
  };

  void take(ee::FaceId from, std::vector<ee::Purge> purges);
  void learn(ee::Purge purge, ee::Purges& news, std::vector<std::size_t>& to_act_on);
  void append(const ee::Purge& purge);
  void forget(const ee::Purge& purge);
  void send(ee::FaceId neighbour, const ee::Purges& purges) const;
  void remember_id(std::uint64_t id);
  void begin_era(std::uint64_t era);

  ee::Context& context_;
  std::function<void(const ee::Purge&)> act_;
  std::uint64_t era_ = 0;
  /// This run's number as an issuer; 0 until it first issues a purge.
  std::uint64_t own_name_ = 0;
  std::map<std::uint64_t, Issuer> issuers_;
  std::uint64_t known_ = 0;
  std::deque<ee::Purge> log_;
  /// The memory of `log_`.
  ByteCount footprint_ = 0;
  /// How many names the issuers' digests hold.
  std::size_t digested_ = 0;
  /// The ids of the latest purges that had one, and the order in which they came.
  boost::unordered_flat_set<std::uint64_t> ids_;
  std::deque<std::uint64_t> ids_in_order_;
};

}  // namespace hc::capsules
