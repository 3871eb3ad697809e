#pragma once

#include <deque>
#include <functional>
#include <list>
#include <map>

#include "base/packing.hpp"
#include "capsules/coherence/purge_filter.hpp"
#include "ee/context.hpp"

namespace hopcache::capsules {

/// It stands in for the purges of one issuer up to `number`, whatever they were about.
inline ee::Purge purge_of_everything(std::uint64_t issuer = 0, std::uint64_t number = 0) {
  return {.scope = ee::Purge::Scope::prefix, .issuer = issuer, .number = number};
}

void pack_purge(std::string& out, const ee::Purge& purge);
ee::Purge unpack_purge(Unpacker& in);

/// Floods purges, and remembers the latest.
///
/// A node passes a purge to all its neighbours before it sends them anything else, and greets a new neighbour
/// with all that it knows. Links keep that order. So whoever answers a request knows every purge that the
/// asker knew, and it is enough that each node neither stores nor joins a fetch which is older than a
/// matching purge.
class PurgeLog {
 public:
  /// A moment in this node's log.
  using Mark = std::uint64_t;
  static constexpr std::size_t kMostIssuers = 4096;
  static constexpr std::size_t kMostDigested = 262'144;

  /// `act` is called once for each purge, after the neighbours have been told.
  PurgeLog(ee::Context& context, std::function<void(const ee::Purge&)> act)
      : context_(context), act_(std::move(act)) {}

  void issue(ee::Purge purge);
  void on_purges(ee::FaceId from, ee::Purges purges);
  void greet(ee::FaceId neighbour) const;

  /// For a journal: all that it knows; each purge that it has learnt of since, or null if more than that has
  /// changed.
  void save(std::string& out) const;
  std::function<void(const ee::Purge*)> on_change;
  /// These take the same back, and act on nothing. The first throws Error.
  void load(Unpacker& in);
  void replay(const ee::Purge& purge);
  void forget_all();

  Mark mark() const { return logged_; }
  /// The purges since then that are about the page. If the log no longer goes back that far, a great many.
  std::size_t matches_since(Mark mark, std::string_view site, std::string_view key,
                            const http::Response* response) const;
  /// The same at two neighbours if they know of the same purges.
  std::uint64_t known() const { return known_ + (era_ << 48U); }

 private:
  struct Issuer {
    std::uint64_t latest = 0;
    /// Its purges up to this one are no longer in the log.
    std::uint64_t forgotten = 0;
    /// The URLs of the last of those, as far back as each was about one.
    std::deque<UrlHash> digest;
  };

  void take(ee::FaceId from, std::vector<ee::Purge> purges);
  void append(const ee::Purge& purge);
  void forget(const ee::Purge& purge);
  void send(ee::FaceId neighbour, ee::Purges purges) const;
  bool has_id(std::uint64_t id) const;
  void begin_era(std::uint64_t era);

  ee::Context& context_;
  std::function<void(const ee::Purge&)> act_;
  std::uint64_t era_ = 0;
  /// 0 until it first issues one.
  std::uint64_t own_name_ = 0;
  std::map<std::uint64_t, Issuer> issuers_;
  std::uint64_t known_ = 0;
  std::list<ee::Purge> log_;
  ByteCount weight_ = 0;
  std::size_t digested_ = 0;
  Mark logged_ = 0;
};

}  // namespace hopcache::capsules
