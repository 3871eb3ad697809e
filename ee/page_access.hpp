#pragma once

#include <string_view>

#include "ee/instance.hpp"
#include "http/fields.hpp"

namespace hc::ee {

/// A node's pages, as its heuristics may see and change them. docs/lua-api.md describes the methods of the
/// same names. No call here runs a hook.
class PageAccess {
 public:
  virtual ByteCount capacity() const = 0;
  virtual ByteCount used() const = 0;
  virtual std::size_t objects() const = 0;
  virtual std::string bloom_filter(std::string_view site, std::size_t bits, unsigned hashes) const = 0;
  virtual ByteCount room_for(ByteCount size) const = 0;
  virtual std::optional<std::vector<Victim>> victims(std::string_view site, ByteCount size) const = 0;
  virtual bool holds(std::string_view key) const = 0;
  virtual bool covered(std::string_view site, std::string_view key) const = 0;
  virtual std::size_t fan_out(std::string_view site) const = 0;

  virtual void hold(std::string_view site, std::string_view key) = 0;
  virtual void drop(std::string_view key) = 0;
  virtual void weigh(std::string_view key, double weight) = 0;

  /// How many more pages the node's programs may prefetch now.
  virtual std::uint64_t fetch_budget() const = 0;
  /// Prefetches a page. `cause` is as Parent::cause.
  virtual void fetch(std::string_view site, std::string_view key, const http::Fields* cause) = 0;

 protected:
  ~PageAccess() = default;
};

}  // namespace hc::ee
