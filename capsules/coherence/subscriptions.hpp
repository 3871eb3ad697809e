#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <memory>
#include <vector>

#include "capsules/cache.hpp"
#include "capsules/coherence/interests.hpp"
#include "capsules/coherence/leases.hpp"
#include "capsules/coherence/purge_name.hpp"
#include "capsules/coherence/server_watch.hpp"
#include "capsules/coherence/spellings.hpp"
#include "capsules/transfers/fetch.hpp"

namespace hc::capsules {

/// Strong consistency at one node, after SPREAD. A copy of a strong site's page is used without validation
/// only while the node is subscribed to it and has a lease. Subscriptions begin with requests, and are
/// merged: a node has one for a page, as strong as any of its children's, whether or not it keeps a copy.
///
/// A subscription lasts while a child, a fetch, or a copy that is held or wanted needs it.
/// subscriptions.cpp has how they begin and end, and changes.cpp what happens when a page changes.
class Subscriptions {
 public:
  /// What an origin node's subscriptions need of its transfers.
  class Fetcher {
   public:
    virtual void poll(const std::string& site, const http::RequestPtr& request) = 0;
    /// Fetches the page and offers it to these neighbours. Returns false if no fetch can start.
    virtual bool replicate(const std::string& site, const http::RequestPtr& request,
                           const std::vector<ee::FaceId>& to) = 0;

   protected:
    ~Fetcher() = default;
  };

  Subscriptions(ee::Context& context, Cache& cache);
  /// Call it before any page is subscribed to.
  void fetch_through(Fetcher& fetcher) { fetcher_ = &fetcher; }

  bool is_strong(ee::SiteId id, std::string_view site) const {
    const ee::Way* way = context_.ways.to(id, site);
    return way != nullptr && way->site.policy.is_strong();
  }

  // The rest does something only for strong sites.

  /// Returns false if there is no room for the subscription that the request asks for.
  bool note_request(const Reader& reader);
  /// Sets the interest of a fetch's request. Call `end` for each fetch that gets an interest.
  void begin(Fetch& fetch);
  void end(const Fetch& fetch);
  /// Once the fetch has its head: sets Fetch::Standing::is_vouched, and extends the lease.
  void note_answer(Fetch& fetch, bool cacheable);
  /// Whether the fetch is subscribed, and the page has not changed since the fetch began.
  bool is_current(const Fetch& fetch) const;
  /// The site's lease if the fetch is current and vouched for, and otherwise a lapsed one.
  pages::ExpiryPtr expiry_for(const Fetch& fetch) const;
  /// The lease that a reader is granted with an answer whose page has this expiry; 0 for none.
  Duration lease_for(const Reader& reader, const pages::ExpiryPtr& expiry) const;

  void on_subscribe(ee::FaceId from, const ee::Subscribe& word);
  void on_notice(ee::FaceId from, const ee::Notice& notice);
  void on_lease(ee::FaceId from, const ee::Lease& lease) { leases_.on_lease(from, lease); }
  /// A new version is offered. Returns the children that want the version too, or nothing if this node does
  /// not take it.
  std::optional<std::vector<ee::FaceId>> on_version(ee::FaceId from, const ee::Offer& offer, bool can_take);
  void on_face_lost(ee::FaceId face);

  /// At the origin node: tells the subscribers of the pages that the purge is about.
  void on_purge(const ee::Purge& purge);

  /// For hits that the proxy's workers have answered.
  void on_hits(const pages::Page& page, std::uint64_t count);
  /// For each key that leaves the cache.
  void on_departure(const pages::Page& page) { review(page.key()); }

 private:
  struct Subscription {
    std::string site;
    /// What the node wants for its own copy, and what the parent has been asked for.
    ee::Interest own = ee::Interest::none;
    ee::Interest asked = ee::Interest::none;
    std::map<ee::FaceId, ee::Interest> children{};
    /// The fetches between `begin` and `end`.
    std::uint32_t fetches = 0;
    /// New at each change, so that a fetch can tell whether there has been one.
    std::uint64_t generation = 0;
    /// The request by which new versions are fetched for subscribers.
    http::RequestPtr replica{};
  };

  // subscriptions.cpp
  Subscription* find(std::string_view key) const;
  Subscription* find_or_add(const std::string& site, const std::string& key);
  ee::Interest needed(std::string_view key, const Subscription& page) const;
  void review(std::string_view key);
  void drop_child(ee::FaceId child, std::string_view site);
  void lapse(const std::string& site);

  // changes.cpp
  void on_change(std::string_view key);
  bool is_named(const NameTable<bool>& names, std::string_view key, const Subscription& page) const;
  void search_for_purged();
  Subscription* subject_of(ee::FaceId from, const std::string& site, const std::string& key);
  void outdate(std::string_view key, Subscription& page);
  std::vector<ee::FaceId> announce_change(const std::string& key, Subscription& page, bool has_version);
  void poll(const std::string& key);

  ee::Context& context_;
  Cache& cache_;
  Fetcher* fetcher_ = nullptr;
  Leases leases_;
  boost::unordered_flat_map<std::string, std::unique_ptr<Subscription>, TextHash, std::equal_to<>> pages_;
  Spellings spellings_;
  Interests interests_;
  ServerWatch watch_;
  std::uint64_t generations_ = 0;
  /// The purges that wait for the next search through all the subscriptions, and the earliest time for that
  /// search.
  NameTable<bool> unsearched_;
  Time next_search_ = Time::min();
  Alarm search_due_;
};

}  // namespace hc::capsules
