#pragma once

#include <boost/unordered/unordered_flat_set.hpp>

#include "ee/control.hpp"
#include "http/message.hpp"

namespace hopcache::capsules {

/// The same for all spellings of a URL, and for all its slices.
using UrlHash = std::uint32_t;
UrlHash url_hash(std::string_view key);

/// If so, only the spellings of its subject need be tried.
inline bool names_one_url(const ee::Purge& purge) {
  return purge.scope == ee::Purge::Scope::page && !purge.subject.starts_with('/');
}

/// Tells which pages a purge is about, in any spelling of their URLs. The purge must outlive it.
class PurgeFilter {
 public:
  explicit PurgeFilter(const ee::Purge& purge);

  /// A response that has not come yet may have any tag.
  bool matches(std::string_view site, std::string_view key, const http::Response* response) const;

 private:
  bool matches_url(std::string_view key) const;

  const ee::Purge& purge_;
  std::string usual_subject_;
  boost::unordered_flat_set<UrlHash> hashes_;
};

}  // namespace hopcache::capsules
