// The cases of large files in which a client can still tell that hopcache is there. A seed that one of these
// covers may fail. Each has an example that must fail, so a case leaves the list when it is mended.
#pragma once

#include <functional>

#include "tests/transparency/errands.hpp"
#include "tests/transparency/setup.hpp"

namespace hc::test {

struct KnownFailure {
  std::string why;
  std::function<bool(const Features&, const Resource&, const Errand&)> covers;
  Features features;
  Resource resource;
  std::vector<Errand> errands;
};

/// No file up to this size is on the list.
inline constexpr std::size_t kSliceSize = 1 << 20;

/// Once a node has seen that a file's server gives ranges, it fetches slices for a plain GET too.
inline bool may_be_sliced(const Resource& resource, const Errand& errand) {
  return !resource.ignores_ranges && errand.kind != Errand::Kind::upload &&
         errand.kind != Errand::Kind::follow;
}

inline const std::vector<KnownFailure> kKnownFailures{
    {"a file is fetched in slices, and a link that works once or has expired gives only the first",
     [](const Features&, const Resource& resource, const Errand& errand) {
       return may_be_sliced(resource, errand) && (resource.guard == Resource::Guard::link_works_once ||
                                                  resource.guard == Resource::Guard::link_expires);
     },
     {},
     {.size = 2'500'000, .guard = Resource::Guard::link_works_once},
     {{.kind = Errand::Kind::play}}},
};

}  // namespace hc::test
