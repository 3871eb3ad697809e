#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <queue>
#include <string>
#include <vector>

#include "lab/generate/random.hpp"
#include "lab/option_reader.hpp"
#include "lab/requests.hpp"

namespace hc::lab {

/// The pages of a generated workload: their names, sizes, lifetimes and changes. The pages change as
/// the calls' times advance, so a catalogue serves one pass over the requests.
class Catalogue {
 public:
  /// Reads the options about pages. Throws Error.
  Catalogue(OptionReader& options, std::uint64_t seed);

  /// Pages are numbered from 0, site by site.
  std::size_t size() const { return pages_.size(); }
  std::size_t sites() const { return sites_; }
  /// Sets the object, size, lifetime, age and version of `request`, for the page at the request's time, which
  /// must never decrease.
  void describe(std::uint32_t index, Request& request);
  /// Reports each change up to `time`, in order. A caller that wants changes must call this before each
  /// `describe`.
  void advance_to(Duration time, const std::function<void(const Request&)>& report);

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
  Duration next_gap(const Page& page) const;

  std::vector<Page> pages_;
  std::size_t sites_ = 1;
  Updates updates_ = Updates::none;
  std::uint64_t seed_;
  using Due = std::pair<Duration, std::uint32_t>;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> due_;
};

}  // namespace hc::lab
