#pragma once

#include "capsules/coherence/overtaking.hpp"
#include "capsules/coherence/purge_journal.hpp"
#include "capsules/coherence/subscriptions.hpp"
#include "capsules/coherence/write_runs.hpp"
#include "capsules/transfers/part.hpp"

namespace hc::capsules {

/// Keeps copies current. It joins the purge log, the subscriptions and the cache to a node's transfers. It is
/// for the node's thread.
class Coherence final : TransferPart {
 public:
  explicit Coherence(const TransferPart& part);

  /// Keeps purges in this folder so that they outlast a restart, and opens the cache if that is on disk.
  /// Throws Error.
  void keep_purges_in(Folder& folder);
  /// At a page's origin node: the page is known to have changed.
  void on_change(const std::string& site, const std::string& key);
  /// At the origin node: purges the pages that a write has changed, given the server's answer to it.
  void note_write(const Fetch& fetch, const http::Response& response);
  /// Notes where purges and subscriptions stand as a fetch begins.
  void stamp(Fetch& fetch);
  bool is_outdated(const Fetch& fetch) const { return overtaking.is_outdated(fetch); }
  /// Whether a fetch's answer may go to this reader too.
  bool may_share(const Fetch& fetch, const Reader& reader) const;

  PurgeLog purges;
  Overtaking overtaking;
  Subscriptions subscriptions;
  /// Null unless the overlay has a disk that purges must reach.
  std::unique_ptr<PurgeJournal> journal;

 private:
  void act_on(const ee::Purge& purge);
  /// `write` is null unless a write has changed the page.
  void purge_page(const std::string& site, const std::string& key, const WriteRuns::Write* write);

  WriteRuns write_runs_;
};

}  // namespace hc::capsules
