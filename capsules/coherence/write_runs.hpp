#pragma once

#include "base/bounded_table.hpp"
#include "base/time.hpp"
#include "http/message.hpp"

namespace hc::capsules {

/// Lets a run of writes to one URL share a flood, at a site's only origin node. Once a URL's purge has been
/// flooded, no node can get a copy of the page until this node asks the server for one. So until then, a
/// further write has nothing to purge.
class WriteRuns {
 public:
  /// A flood is shared for no longer than this, in case the site has an origin node that is not yet known.
  static constexpr Duration kLongestRun = std::chrono::seconds(1);

  struct Write {
    /// When the server was asked.
    Time began;
    /// The write's answer may stand for the page, as the answer to a POST can.
    bool may_be_stored;
  };

  explicit WriteRuns(const Clock& clock) : clock_(clock) {}

  /// Call it for each request that goes to the server. A safe request ends its URL's run.
  void note_request(const http::Request& request);
  /// For each URL that an accepted write has changed: how many purges of the URL must be flooded, from 0 to
  /// 2.
  unsigned floods_for(std::string_view url, const Write& write);

 private:
  struct Run {
    /// Until then, writes need no flood of their own.
    Time end = Time::min();
    /// When the last write came that had no flood of its own.
    Time shared = Time::min();
  };

  void end_run(std::string_view url);

  const Clock& clock_;
  /// By the URL's usual spelling.
  BoundedTable<Run> runs_{kMiB};
  /// No run lasts beyond this.
  Time latest_end_ = Time::min();
};

}  // namespace hc::capsules
