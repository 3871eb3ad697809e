#include "lab/generate/catalogue.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/hash.hpp"

namespace hc::lab {
namespace {

constexpr std::uint64_t kMostGeneratedPages = 10'000'000;
constexpr Duration kShortestPeriod = std::chrono::milliseconds(1);

}  // namespace

Catalogue::Catalogue(OptionReader& options, std::uint64_t seed) : seed_(seed) {
  set_names(options);
  set_sizes(options, Draws(seed, "sizes"));
  set_lifetimes(options, Draws(seed, "lifetimes"));
  set_updates(options);
}

void Catalogue::set_names(OptionReader& options) {
  const std::uint64_t per_site = options.integer("pages", 1, kMostGeneratedPages).value_or(1000);
  sites_ = options.integer("sites", 1, kMostGeneratedPages / per_site).value_or(1);
  pages_.resize(sites_ * per_site);
  for (std::size_t i = 0; i < pages_.size(); ++i) {
    pages_[i].name =
        sites_ == 1 ? fmt::format("p{}", i + 1) : fmt::format("s{}/p{}", i / per_site + 1, i % per_site + 1);
  }
}

void Catalogue::set_sizes(OptionReader& options, Draws draws) {
  const auto body = options.size_range("size", 1).value_or(Range<ByteCount>{1000, 1000});
  const double tail_share = options.share("tail_share").value_or(0);
  const double tail_alpha = options.number("tail_alpha", 0.1, 10).value_or(1.2);
  const ByteCount tail_limit = options.size("tail_limit").value_or(std::max(body.high, 1024 * kMiB));
  options.require_for({"tail_alpha", "tail_limit"}, options.has("tail_share"), "tail_share");
  if (tail_limit < body.high)
    options.reject("tail_limit", fmt::format("must be at least the size, {} bytes", body.high));

  // A Pareto distribution from the top of the range, cut off at the limit.
  const auto start = static_cast<double>(body.high);
  const double below_limit = 1 - std::pow(start / static_cast<double>(tail_limit), tail_alpha);
  for (Page& page : pages_) {
    page.size =
        draws.fraction() < tail_share
            ? static_cast<ByteCount>(start * std::pow(1 - draws.fraction() * below_limit, -1 / tail_alpha))
            : draws.within(body);
  }
}

void Catalogue::set_lifetimes(OptionReader& options, Draws draws) {
  if (options.text("ttl").value_or("never") == "never") return;
  const Range<Duration> range = *options.duration_range("ttl");
  for (Page& page : pages_) page.lifetime = draws.within(range);
}

void Catalogue::set_updates(OptionReader& options) {
  const std::string kind = options.choice("updates", {"none", "periodic", "random"}).value_or("none");
  const auto period = options.duration_range("update_every", kShortestPeriod);
  options.require_for({"update_every"}, kind != "none", "updates to be periodic or random");
  if (kind == "none") return;
  Draws draws(seed_, "changes");
  updates_ = kind == "periodic" ? Updates::periodic : Updates::random;
  const bool lives_one_period = updates_ == Updates::periodic && !options.has("ttl");
  for (Page& page : pages_) {
    page.period = period ? draws.within(*period) : page.lifetime.value_or(Duration());
    if (page.period < kShortestPeriod)
      options.reject("updates", "needs update_every, or a ttl of at least 1ms");
    if (lives_one_period) page.lifetime = page.period;
    // Each page has its own phase, or all would expire at once.
    page.next_change =
        updates_ == Updates::periodic ? draws.within({Duration(1), page.period}) : next_gap(page);
  }
}

/// By a hash, so that a page's changes do not depend on when it is looked at.
Duration Catalogue::next_gap(const Page& page) const {
  if (updates_ == Updates::periodic) return page.period;
  const std::uint64_t bits = quick_hash(page.name, quick_hash(page.name, seed_) + page.version);
  const double uniform = std::ldexp(static_cast<double>(bits >> 11U), -53);
  return Duration(1 + std::llround(-std::log1p(-uniform) * static_cast<double>(page.period.count())));
}

void Catalogue::advance_to(Duration time, const std::function<void(const Request&)>& report) {
  if (updates_ == Updates::none) return;
  if (due_.empty()) {
    for (std::uint32_t index = 0; index < pages_.size(); ++index)
      due_.emplace(pages_[index].next_change, index);
  }
  while (due_.top().first <= time) {
    const auto [when, index] = due_.top();
    due_.pop();
    Request change{.time = when};
    describe(index, change);
    const Page& page = pages_[index];
    due_.emplace(updates_ == Updates::periodic ? when + page.period : page.next_change, index);
    report(change);
  }
}

void Catalogue::describe(std::uint32_t index, Request& request) {
  Page& page = pages_[index];
  request.age = {};
  if (updates_ == Updates::periodic) {
    const Duration since_version_zero = request.time + page.period - page.next_change;
    page.version = static_cast<std::uint64_t>(since_version_zero / page.period);
    // With any other lifetime, expiry has nothing to do with the changes.
    if (page.lifetime == page.period) request.age = since_version_zero % page.period;
  } else if (updates_ == Updates::random) {
    while (page.next_change <= request.time) {
      ++page.version;
      page.next_change += next_gap(page);
    }
  }
  request.object = page.name;
  request.size = page.size;
  request.lifetime = page.lifetime;
  request.version = page.version;
}

}  // namespace hc::lab
