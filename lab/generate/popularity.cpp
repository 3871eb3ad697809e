#include "lab/generate/popularity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace hc::lab {
namespace {

constexpr std::size_t kMostOwnRanks = 50'000'000;

std::size_t share_of(std::size_t count, double share) {
  return static_cast<std::size_t>(std::llround(static_cast<double>(count) * share));
}

}  // namespace

std::vector<double> zipf_weights(std::size_t count, double alpha) {
  std::vector<double> weights(count);
  for (std::size_t i = 0; i < count; ++i) weights[i] = std::pow(static_cast<double>(i + 1), -alpha);
  return weights;
}

Popularity::Popularity(OptionReader& options, std::size_t pages, std::size_t sites, std::size_t clients,
                       std::uint64_t seed)
    : draws_(seed, "pages"),
      shifts_(seed, "shifts"),
      page_of_rank_(first_indexes(pages)),
      public_size_(pages) {
  const double alpha = options.number("alpha", 0, 10).value_or(0.8);
  const double site_alpha = options.number("site_alpha", 0, 10).value_or(0.8);
  options.allow_one_of({"subset", "public_interest"});
  options.require_for({"subset", "public_interest"}, sites == 1, "a single site");
  if (options.has("subset")) choose_subsets(options, clients, Draws(seed, "subsets"));
  if (options.has("public_interest")) split_by_interest(options, clients);
  plan_shifts(options);

  std::vector<double> weights;
  const std::vector<double> within_site = zipf_weights(public_size_ / sites, alpha);
  for (const double site : zipf_weights(sites, site_alpha)) {
    for (const double page : within_site) weights.push_back(site * page);
  }
  if (public_size_ > 0) public_choice_ = WeightedChoice(weights);
  if (own_size_ > 0) own_choice_ = WeightedChoice(zipf_weights(own_size_, alpha));
}

void Popularity::choose_subsets(OptionReader& options, std::size_t clients, Draws draws) {
  std::vector<std::uint32_t> ranks = page_of_rank_;
  own_size_ = share_of(ranks.size(), *options.share("subset"));
  if (own_size_ == 0 || own_size_ > kMostOwnRanks / clients) {
    options.reject("subset", fmt::format("gives each client {} pages, and must give from 1 to {}", own_size_,
                                         kMostOwnRanks / clients));
  }
  public_share_ = 0;
  public_size_ = 0;
  for (std::size_t client = 0; client < clients; ++client) {
    draws.shuffle_first(ranks, own_size_);
    const std::span chosen = std::span(ranks).first(own_size_);
    std::ranges::sort(chosen);
    own_ranks_.insert(own_ranks_.end(), chosen.begin(), chosen.end());
  }
}

/// As in table 1 of Backx et al.: the public pages are that share of those that any one client asks for.
void Popularity::split_by_interest(OptionReader& options, std::size_t clients) {
  const std::size_t pages = page_of_rank_.size();
  public_share_ = *options.share("public_interest");
  if (public_share_ == 1) return;
  const double own_share = 1 - public_share_;
  const std::size_t least_public = public_share_ > 0 ? 1 : 0;
  const std::size_t most_own = (pages - least_public) / clients;
  if (most_own == 0) {
    options.reject("public_interest", fmt::format("needs at least {} pages for {} clients, and there are {}",
                                                  clients + least_public, clients, pages));
  }
  const std::size_t exact =
      share_of(pages, own_share / (public_share_ + own_share * static_cast<double>(clients)));
  own_size_ = std::clamp<std::size_t>(exact, 1, most_own);
  public_size_ = pages - clients * own_size_;
  own_ranks_.assign(page_of_rank_.begin() + static_cast<std::ptrdiff_t>(public_size_), page_of_rank_.end());
}

void Popularity::plan_shifts(OptionReader& options) {
  const auto first = options.duration("shift_at");
  shift_period_ = options.duration("shift_every", std::chrono::milliseconds(1));
  next_shift_ = first.value_or(shift_period_.value_or(Duration::max()));
  shifted_ranks_ = share_of(page_of_rank_.size(), options.share("shift_share").value_or(1));
  options.require_for({"shift_share"}, first || shift_period_, "shift_at or shift_every");
}

std::size_t Popularity::draw_rank(std::uint32_t client) {
  if (own_size_ == 0 || draws_.fraction() < public_share_) return public_choice_.draw(draws_);
  return own_ranks_[client * own_size_ + own_choice_.draw(draws_)];
}

std::uint32_t Popularity::draw(std::uint32_t client, Duration time) {
  while (next_shift_ <= time) {
    shifts_.shuffle_first(page_of_rank_, shifted_ranks_);
    next_shift_ = shift_period_ ? next_shift_ + *shift_period_ : Duration::max();
  }
  return page_of_rank_[draw_rank(client)];
}

}  // namespace hc::lab
