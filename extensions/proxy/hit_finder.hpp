#pragma once

#include "extensions/api/proxy.hpp"
#include "extensions/proxy/hit.hpp"
#include "extensions/proxy/scheme.hpp"

namespace hc::proxy {

/// One worker's way to the stored pages. It finds fresh hits, and reports them to the node. It is made on the
/// node's thread, and then used on the worker's.
class HitFinder {
 public:
  explicit HitFinder(const ProxySetup& setup)
      : setup_(setup), hit_path_(setup.node.hit_path()), hits_(hit_path_.add_batch()) {}

  /// A fresh page for this request, whole or in slices; or nothing.
  std::optional<Hit> find(const http::Request& request, Time now);
  /// Null unless the slice is stored, and has bytes of the version with this head.
  pages::PagePtr find_slice(const http::Request& request, const http::Response& page, std::uint64_t number);
  /// Reports a hit that is about to be sent, or a slice that is about to be read. Returns false if the batch
  /// of hits is full, and the node must answer instead.
  bool count(const pages::PagePtr& page, Scheme scheme, const http::Fields& request);

 private:
  pages::PagePtr stored(const http::Request& request);
  pages::PagePtr in_slices(const http::Request& request);

  const ProxySetup& setup_;
  pages::HitPath& hit_path_;
  pages::HitBatch& hits_;
  Published<pages::HitPath::Suspicion>::View suspicion_;
};

}  // namespace hc::proxy
