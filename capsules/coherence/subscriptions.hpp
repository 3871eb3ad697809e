#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <memory>
#include <vector>

#include "capsules/cache.hpp"
#include "capsules/coherence/leases.hpp"
#include "capsules/coherence/page_rates.hpp"
#include "capsules/coherence/purge_name.hpp"
#include "capsules/coherence/spellings.hpp"
#include "capsules/transfers/transfer.hpp"

namespace hc::capsules {

/// The request with no other fields than those that its response varies on.
http::RequestPtr impersonal_request(const http::Request& request, const http::Response& response);

/// Strong consistency at one node, after SPREAD. A copy of a strong site's page is used without validation
/// only while the node is subscribed to it and has a lease. Subscriptions begin with requests, and are
/// merged: a node has one for a page, as strong as any of its children's, whether or not it keeps a copy.
///
/// subscriptions.cpp has how they begin and end, and changes.cpp what happens when a page changes.
class Subscriptions final : public Cache::Observer {
 public:
  /// What it needs of the forwarder, at an origin node.
  class Fetcher {
   public:
    virtual void poll(const std::string& site, const http::RequestPtr& request) = 0;
    /// Fetches the page and offers it to these neighbours. Returns false if it cannot.
    virtual bool replicate(const std::string& site, const http::RequestPtr& request,
                           const std::vector<ee::FaceId>& to) = 0;

   protected:
    ~Fetcher() = default;
  };

  Subscriptions(ee::Context& context, Cache& cache, Fetcher& fetcher);

  bool is_strong(ee::SiteId id, std::string_view site) const {
    const ee::Way* way = context_.ways.to(id, site);
    return way != nullptr && way->site.policy.is_strong();
  }

  /// The rest is for strong sites only. Returns false if there is no room for the subscription that it asks
  /// for.
  bool note_request(const Reader& reader);
  /// Sets the interest of a fetch's request. Each that has any must be ended.
  void begin(Fetch& fetch);
  void end(const Fetch& fetch);
  /// Once it has its head.
  void note_answer(Fetch& fetch, bool cacheable);
  /// Whether it is subscribed, and the page has not changed since the fetch began.
  bool is_current(const Fetch& fetch) const;
  pages::ExpiryPtr expiry_for(const Fetch& fetch) const;
  /// For an answer whose page has this expiry.
  Duration lease_for(const Reader& reader, const pages::ExpiryPtr& expiry) const;

  void on_subscribe(ee::FaceId from, const ee::Subscribe& word);
  void on_notice(ee::FaceId from, const ee::Notice& notice);
  void on_lease(ee::FaceId from, const ee::Lease& lease) { leases_.on_lease(from, lease); }
  /// A new version is offered. Returns the children that want it too, or nothing if this node does not.
  std::optional<std::vector<ee::FaceId>> on_version(ee::FaceId from, const ee::Offer& offer, bool can_take);
  void on_face_lost(ee::FaceId face);

  /// At the origin node, it tells the subscribers.
  void on_purge(const ee::Purge& purge);

  void on_hits(const pages::Page& page, std::uint64_t count) override;
  void on_departure(const pages::Page& page) override { review(page.key()); }

 private:
  /// One variant, as the origin node last saw it.
  struct Version {
    /// A conditional request for it, with no other fields than those that it varies on.
    http::RequestPtr probe;
    http::ResponsePtr response;
    std::string selector;
  };
  using Polls = std::multimap<Time, std::string>;
  struct Subscription {
    std::string site;
    /// What it wants for its own copy, and what the parent has been asked for.
    ee::Interest own = ee::Interest::none;
    ee::Interest asked = ee::Interest::none;
    std::map<ee::FaceId, ee::Interest> children{};
    std::uint32_t fetches = 0;
    /// New at each change, so that a fetch can tell whether there has been one.
    std::uint64_t generation = 0;
    std::vector<Version> versions{};
    /// The request by which new versions are fetched for subscribers.
    http::RequestPtr replica{};
    std::optional<Polls::iterator> poll{};
  };

  // subscriptions.cpp
  Subscription* find(std::string_view key) const;
  Subscription* find_or_add(const std::string& site, const std::string& key);
  PageRates* rates(std::string_view site, std::string_view key);
  ee::Interest own_interest(std::string_view site, std::string_view key, const Subscription* page);
  ee::Interest needed(std::string_view key, const Subscription& page) const;
  void review(std::string_view key);
  void drop_child(ee::FaceId child, std::string_view site);
  void lapse(const std::string& site);

  // changes.cpp
  void on_change(std::string_view key);
  static bool is_named(const NameTable<bool>& names, std::string_view key, const Subscription& page);
  void search_for_purged();
  Subscription* subject_of(ee::FaceId from, const std::string& site, const std::string& key);
  void outdate(std::string_view key, Subscription& page);
  std::vector<ee::FaceId> announce_change(const std::string& key, Subscription& page, bool has_version);
  bool watch(const Fetch& fetch, Subscription& page, bool cacheable);
  void plan_poll(const std::string& key, Subscription& page);
  void poll_due();

  ee::Context& context_;
  Cache& cache_;
  Fetcher& fetcher_;
  Leases leases_;
  boost::unordered_flat_map<std::string, std::unique_ptr<Subscription>, TextHash, std::equal_to<>> pages_;
  Spellings spellings_;
  BoundedTable<PageRates> rates_;
  std::uint64_t generations_ = 0;
  Polls polls_;
  Alarm polls_due_;
  /// The purges that wait for the next search through all the subscriptions, and when that may be.
  NameTable<bool> unsearched_;
  Time next_search_ = Time::min();
  Alarm search_due_;
};

}  // namespace hc::capsules
