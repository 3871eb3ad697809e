#include "capsules/transfers/hit_for_pass.hpp"

#include "base/hash.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

constexpr Duration kPassingTime = std::chrono::seconds(30);
constexpr std::size_t kSlots = 1024;
constexpr std::size_t kLongestVary = 256;

std::uint64_t audience_hash(std::uint64_t key_hash, std::string_view vary, const http::Fields& request) {
  return quick_hash(audience_of(vary, request), key_hash);
}

}  // namespace

std::string audience_of(std::string_view vary, const http::Fields& request) {
  const std::string names = http::credential_fields(request).append(vary);
  return names.empty() ? names : http::variant_class(names, request);
}

std::string audience_fields(const http::Response& response) {
  return response.terms.varies && !response.terms.varies_on_anything ? http::vary_list(response)
                                                                     : std::string();
}

void HitForPass::note_unshareable(std::uint64_t key_hash, const http::Fields& request, std::string vary,
                                  Time now) {
  pages_.resize(kSlots);
  audiences_.resize(kSlots);
  if (vary.size() > kLongestVary) vary.clear();
  const std::uint64_t hash = audience_hash(key_hash, vary, request);
  audiences_[hash % kSlots] = {hash, now + kPassingTime};
  pages_[key_hash % kSlots] = {{key_hash, now + kPassingTime}, std::move(vary)};
}

void HitForPass::note_shareable(std::uint64_t key_hash, const http::Fields& request, Time now) {
  const std::string* vary = vary_of(key_hash, now);
  if (vary == nullptr) return;
  const std::uint64_t hash = audience_hash(key_hash, *vary, request);
  if (Mark& mark = audiences_[hash % kSlots]; mark.hash == hash) mark = {};
  // That a stranger's answer can be shared says nothing of the users'.
  if (!http::credential_fields(request).empty()) pages_[key_hash % kSlots] = {};
}

const std::string* HitForPass::vary_of(std::uint64_t key_hash, Time now) const {
  if (pages_.empty()) return nullptr;
  const Page& page = pages_[key_hash % kSlots];
  return page.mark.holds(key_hash, now) ? &page.vary : nullptr;
}

bool HitForPass::passes(std::uint64_t key_hash, const http::Fields& request, Time now) const {
  const std::string* vary = vary_of(key_hash, now);
  if (vary == nullptr) return false;
  const std::uint64_t hash = audience_hash(key_hash, *vary, request);
  return audiences_[hash % kSlots].holds(hash, now);
}

}  // namespace hc::capsules
