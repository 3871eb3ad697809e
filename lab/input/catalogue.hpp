#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "lab/input/random.hpp"
#include "lab/option_reader.hpp"
#include "lab/requests.hpp"

namespace hopcache::lab {

/// The pages of a generated workload: their names, sizes, lifetimes and changes.
class Catalogue {
 public:
  /// Reads its own options. Throws Error.
  Catalogue(OptionReader& options, std::uint64_t seed);

  /// Pages are numbered from 0, site by site.
  std::size_t size() const { return pages_.size(); }
  std::size_t sites() const { return sites_; }
  /// Sets all that `request` says of the page at its time, which must never decrease.
  void describe(std::uint32_t index, Request& request);

 private:
  enum class Updates : std::uint8_t { none, periodic, random };
  struct Page {
    std::string name;
    ByteCount size = 0;
    std::optional<Duration> lifetime;
    /// The time between changes, or its mean.
    Duration period{};
    Duration next_change{};
    std::uint64_t version = 0;
  };

  void set_names(OptionReader& options);
  void set_sizes(OptionReader& options, Draws draws);
  void set_lifetimes(OptionReader& options, Draws draws);
  void set_updates(OptionReader& options);
  Duration random_gap(const Page& page);

  std::vector<Page> pages_;
  std::size_t sites_ = 1;
  Updates updates_ = Updates::none;
  Draws changes_;
};

}  // namespace hopcache::lab
