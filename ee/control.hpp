// The capsules that keep copies current, and those by which nodes ask about each other.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.hpp"

namespace hc::ee {

using NodeName = std::string;

/// An order to drop or to doubt stored pages; see docs/consistency.md.
struct Purge {
  enum class Scope : std::uint8_t {
    page,
    prefix,
    tag,
    /// Between nodes: stands for a run of purges of single pages, which ends with `number`. `subject`
    /// has four bytes of each URL's hash.
    digest,
    /// Between nodes: stands for a run of purges of any kind, which ends with `number`. `subject` has an
    /// eight-byte name for each. Without names, the run stands for purges that nobody remembers.
    names,
  };
  enum class Strength : std::uint8_t {
    /// Copies become stale, and are served only where HTTP allows a stale one.
    soft,
    /// Copies must be validated before any use.
    doubt,
    hard,
  };

  Scope scope = Scope::page;
  Strength strength = Strength::hard;
  /// Empty for every site.
  std::string site;
  /// A key, the start of keys, or a tag. Without its host, a key is about that target on any host.
  std::string subject;
  /// A node acts on only one purge with this id, however many nodes were asked to issue it. 0 is no id.
  std::uint64_t id = 0;
  /// The node that issued the purge, in one of its lives, and the place among that issuer's purges, from 1.
  std::uint64_t issuer = 0;
  std::uint64_t number = 0;
};

/// The copies that a purge took, by site.
using Copies = std::map<std::string, std::uint64_t, std::less<>>;

/// Flooded to all nodes, and the first capsule on a new link.
struct Purges {
  /// Grows when the table of issuers is full and starts afresh.
  std::uint64_t era = 0;
  std::vector<Purge> list;
};

/// What a node wants from the one above when a page changes.
enum class Interest : std::uint8_t { none, invalidations, versions };

/// Towards the origin: changes a subscription that a request began. With no key, it ends all the site's
/// subscriptions.
struct Subscribe {
  std::string site;
  std::string key;
  Interest interest = Interest::none;
};

/// To a subscriber: the page has changed. With no key, all the site's subscriptions have lapsed.
struct Notice {
  std::string site;
  std::string key;
};

/// A subscriber's heartbeat, and the answer to it.
struct Lease {
  std::string site;
  /// On the subscriber's clock. The answer repeats it, so that a slow answer cannot lengthen the lease.
  Time asked;
  /// 0 in the question.
  Duration granted{};
};

/// A question for another node, or its answer.
struct Inquiry {
  NodeName source;
  NodeName destination;
  std::uint32_t budget = 0;
  bool is_answer = false;
  std::string text;
  /// Between replicas: unless 0, the number of an admin call, of which the text is a piece.
  std::uint64_t call = 0;
  bool has_more = false;
};

}  // namespace hc::ee
