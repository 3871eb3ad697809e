#include "ee/store.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.hpp"

namespace hopcache::ee {

void check_eviction(std::string_view name) {
  if (std::ranges::count(kEvictions, name) == 0) {
    throw Error(fmt::format("unknown eviction '{}'; use one of {}", name, fmt::join(kEvictions, ", ")));
  }
}

}  // namespace hopcache::ee
