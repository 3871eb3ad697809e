#pragma once

#include <functional>
#include <list>
#include <map>

#include "base/bounded_table.hpp"
#include "ee/context.hpp"

namespace hopcache::capsules {

/// Tells which pages a purge is about, in any spelling of their URLs. The purge must outlive it.
class PurgeFilter {
 public:
  explicit PurgeFilter(const ee::Purge& purge);

  /// A response that has not come yet may have any tag.
  bool matches(std::string_view site, std::string_view key, const http::Response* response) const;
  /// If so, only the spellings of its subject need be tried.
  bool names_one_url() const {
    return purge_.scope == ee::Purge::Scope::page && !purge_.subject.starts_with('/');
  }

 private:
  bool matches_url(std::string_view key) const;

  const ee::Purge& purge_;
  std::string usual_subject_;
};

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

  /// `act` is called once for each purge, after the neighbours have been told.
  PurgeLog(ee::Context& context, std::function<ee::Copies(const ee::Purge&)> act)
      : context_(context), act_(std::move(act)), copies_(context.limits.purge_log) {}

  void issue(ee::Purge purge);
  void on_purges(ee::FaceId from, ee::Purges purges);
  void greet(ee::FaceId neighbour) const;

  /// What the purge with this id took here, whoever told this node of it first.
  ee::Copies copies_taken(std::uint64_t id) const;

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
  };

  void take(ee::FaceId from, std::vector<ee::Purge> purges);
  void append(const ee::Purge& purge);
  bool has_id(std::uint64_t id) const;
  void begin_era(std::uint64_t era);

  ee::Context& context_;
  std::function<ee::Copies(const ee::Purge&)> act_;
  BoundedTable<ee::Copies> copies_;
  std::uint64_t era_ = 0;
  /// 0 until it first issues one.
  std::uint64_t own_name_ = 0;
  std::map<std::uint64_t, Issuer> issuers_;
  std::uint64_t known_ = 0;
  std::list<ee::Purge> log_;
  ByteCount weight_ = 0;
  Mark logged_ = 0;
};

}  // namespace hopcache::capsules
