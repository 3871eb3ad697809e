#pragma once

#include <map>
#include <string>
#include <string_view>

#include "base/distribution.hpp"

namespace hc::ee {

using Distributions = std::map<std::string, Distribution, std::less<>>;

/// The numbers that programs have given to `node:observe`, by name.
class Observations {
 public:
  static constexpr std::size_t kMostNames = 64;
  /// For each name at a live node, whose status carries them all.
  static constexpr std::size_t kMostLiveBuckets = 512;

  /// `empty` is what each name starts with.
  explicit Observations(Distribution empty = Distribution(kMostLiveBuckets)) : empty_(std::move(empty)) {}

  /// Makes room for a name. Throws Error if the name or the number cannot be observed.
  void admit(std::string_view name, double value);
  /// For a name that has been admitted.
  void add(std::string_view name, double value) { by_name_.find(name)->second.add(value); }
  /// Forgets the numbers, and keeps the names.
  void clear();
  /// A name may have no numbers.
  const Distributions& by_name() const { return by_name_; }

 private:
  Distribution empty_;
  Distributions by_name_;
};

}  // namespace hc::ee
