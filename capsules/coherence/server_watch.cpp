#include "capsules/coherence/server_watch.hpp"

#include <algorithm>

#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

constexpr std::size_t kMostWatchedVariants = 16;

/// Nothing if they have no validator in common.
std::optional<bool> is_same_version(const http::Response& a, const http::Response& b) {
  if (a.status != 304 && b.status != 304 &&
      (a.status != b.status || (a.length && b.length && a.length != b.length)))
    return false;
  return http::same_version(a, b);
}

http::RequestPtr probe_for(const http::Request& request, const http::Response& response) {
  http::Fields fields = http::whole_page_request(*impersonal_request(request, response), &response)->fields;
  if (response.status == 304 && !response.terms.has_validator) {
    for (const auto [name, value] : request.fields) {
      if (http::is_one_of(name, {"If-None-Match", "If-Modified-Since"})) fields.add(name, value);
    }
  }
  return http::with_fields(request, std::move(fields));
}

}  // namespace

http::RequestPtr impersonal_request(const http::Request& request, const http::Response& response) {
  const auto varies_on = response.fields.members("Vary");
  return http::with_fields(
      request, request.fields.filtered([&](auto name) { return http::is_one_of(name, varies_on); }));
}

ServerWatch::Finding ServerWatch::compare(const Exchange& exchange, const http::ResponsePtr& response,
                                          bool cacheable) {
  const http::Request& request = exchange.http();
  const bool is_poll = exchange.purpose == Exchange::Purpose::poll;
  const bool confirms = response->status == 304;
  // Only a poll's answer is surely about the page, and not about who asked or how.
  if (response->status >= 500 || response->status == 429 || !(cacheable || confirms || is_poll))
    return Finding::unknown;

  const std::span<const Seen> all = variants(request.key);
  const auto known = std::ranges::find_if(all, [&](const Seen& seen) {
    return http::variant_matches(*seen.response, seen.selector, request.fields);
  });
  if (known != all.end()) {
    const bool is_same = is_same_version(*known->response, *response).value_or(confirms || !is_poll);
    return is_same ? Finding::watched : Finding::changed;
  }
  if (is_poll || all.size() == kMostWatchedVariants) return Finding::unknown;
  const auto [entry, is_new] = pages_.try_emplace(request.key, Watched{exchange.request.site});
  entry->second.variants.push_back({probe_for(request, *response), response, exchange.selector});
  if (is_new) plan_poll(request.key, entry->second);
  return Finding::watched;
}

std::span<const ServerWatch::Seen> ServerWatch::variants(std::string_view key) const {
  const auto found = pages_.find(key);
  if (found == pages_.end()) return {};
  return found->second.variants;
}

void ServerWatch::forget(std::string_view key) {
  const auto found = pages_.empty() ? pages_.end() : pages_.find(key);
  if (found == pages_.end()) return;
  polls_.erase(found->second.poll);
  pages_.erase(found);
}

void ServerWatch::plan_poll(const std::string& key, Watched& page) {
  const ee::SitePolicy site = context_.policy_of(page.site);
  const Duration lifetime = page.variants.front().response->terms.lifetime.value_or(Duration(0));
  const Time due =
      context_.clock.now() + (site.poll > Duration(0) ? site.poll : std::max(lifetime, site.lease));
  page.poll = polls_.emplace(due, key);
  polls_due_.ring_by(due);
}

void ServerWatch::poll_due() {
  // A crowd of polls goes in turns, to spare the server.
  constexpr int kMostAtOnce = 16;
  constexpr Duration kPause = std::chrono::milliseconds(10);
  const Time now = context_.clock.now();
  for (int polled = 0; polled < kMostAtOnce && !polls_.empty() && polls_.begin()->first <= now; ++polled) {
    const std::string key = std::move(polls_.extract(polls_.begin()).mapped());
    plan_poll(key, pages_.at(key));
    on_due_(key);
  }
  if (!polls_.empty()) polls_due_.ring_by(std::max(polls_.begin()->first, now + kPause));
}

}  // namespace hc::capsules
