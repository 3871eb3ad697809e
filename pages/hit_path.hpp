#pragma once

#include <atomic>
#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "base/published.hpp"
#include "http/manner.hpp"
#include "pages/store.hpp"
#include "pages/tap.hpp"

namespace hc::pages {

/// The requests that one worker has answered with one page, or that have read one slice.
struct Hits {
  PagePtr page;
  std::uint64_t count = 0;
  /// Orders the pages of a batch by their latest hit.
  std::uint64_t latest = 0;
  /// The manner of the first of these requests. Null while no heuristic has on_hit.
  std::unique_ptr<http::Manner> manner;
};

/// The hits that one worker has answered, and the node has not yet heard of. The worker adds and the node
/// takes, under the batch's own lock.
class HitBatch {
 public:
  static constexpr std::size_t kMostPages = 8192;
  enum class Added : std::uint8_t { first, more, full };

  /// After `first`, the worker asks the node to collect. After `full`, it leaves the request to the node.
  /// `request` is null if no hook will need its manner.
  Added add(const PagePtr& page, std::string_view scheme, const http::Fields* request);
  /// Empties the batch. The page with the latest hit comes last.
  std::vector<Hits> take();

 private:
  std::mutex mutex_;
  boost::unordered_flat_map<const Page*, Hits> hits_;
  std::uint64_t total_ = 0;
};

/// What the proxy's workers need to answer fresh hits without the node's thread, and to report them. The node
/// owns it, and writes all that workers read here.
class HitPath {
 public:
  using OnHits = std::function<void(const Hits&)>;
  explicit HitPath(OnHits on_hits) : on_hits_(std::move(on_hits)) {}

  /// For any thread. Null while the node has no cache, or no suitable page.
  PagePtr find(const http::Request& request) const {
    const Store* store = store_.load(std::memory_order_acquire);
    return store != nullptr ? store->find(request) : nullptr;
  }
  /// Whether a heuristic in force has on_hit, which may prefetch in the manner of the request.
  std::atomic<bool> has_hit_hooks = false;
  /// Whether the node has ever stored a slice. Until then no look-up need think of them.
  std::atomic<bool> has_slices = false;
  /// The default site's canonical host.
  Published<std::string> default_host;
  /// While a purge is being swept: whether a page may be one that the sweep has yet to take. A worker
  /// refreshes its view of `suspicion` before each `find`.
  using Suspicion = std::function<bool(const Page&)>;
  Published<Suspicion> suspicion;

  // The rest is for the node's thread.

  Taps taps;
  /// One for each worker. The reference lasts as long as the hit path.
  HitBatch& add_batch() { return batches_.emplace_back(); }
  /// Empties every worker's batch into `on_hits`.
  void collect_hits() {
    for (HitBatch& batch : batches_) {
      for (const Hits& hits : batch.take()) on_hits_(hits);
    }
  }
  /// Lets workers find pages in the store, which must outlast them.
  void publish(const Store& store) { store_.store(&store, std::memory_order_release); }

 private:
  std::atomic<const Store*> store_ = nullptr;
  std::deque<HitBatch> batches_;
  OnHits on_hits_;
};

}  // namespace hc::pages
