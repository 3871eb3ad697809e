#include "lab/sim/server.hpp"

#include <fmt/core.h>

#include "base/prefetch.hpp"
#include "http/date.hpp"
#include "http/freshness.hpp"
#include "http/slice.hpp"
#include "http/validation.hpp"

namespace hc::lab {
namespace {

/// The field that makes a head as long as a real one.
constexpr std::string_view kPadding = "Padding";

template <class Message>
void warm(const Message* message) {
  constexpr std::size_t kLine = 64;
  for (std::size_t offset = 0; message != nullptr && offset < sizeof(Message); offset += kLine)
    fetch_ahead(reinterpret_cast<const char*>(message) + offset);
}

}  // namespace

const http::RequestPtr& Server::request_for(const Demand& demand, Time now) {
  // A long trace's pages do not fit in the processor's cache.
  fetch_ahead(&pages_[demand.later]);
  fetch_ahead(&experiment_.pages[demand.later].size);
  warm(pages_[demand.soon].request.get());
  warm(pages_[demand.soon].response.get());
  latest_ = demand.page;
  PageState& page = page_at(demand.page, demand.version);
  page.changed = now - demand.age;
  if (demand.columns.empty()) return page.request;
  return with_columns_ = http::with_fields(*page.request, {{ee::kColumnsField, demand.columns}});
}

const std::string& Server::change(const Demand& demand, Time now) {
  PageState& page = page_at(demand.page, demand.version);
  page.modified = now;
  return page.request->key;
}

Server::PageState& Server::page_at(PageIndex index, std::uint64_t version) {
  PageState& page = pages_[index];
  const PageFacts& facts = experiment_.pages[index];
  if (!page.request)
    page.request = http::make_request("GET", Layout::site_name(facts.site), facts.target, {});
  if (std::exchange(page.version, version) == version && page.response) return page;
  // The version goes in the reason phrase, which caches keep and nothing else reads.
  auto response = std::make_shared<http::Response>(
      http::Response{.reason = std::to_string(version), .length = facts.size});
  response->terms.lifetime = facts.lifetime.value_or(http::kForever);
  response->terms.explicit_lifetime = response->terms.cacheable_status = true;
  if (facts.type != 0) response->fields.add("Content-Type", experiment_.types[facts.type]);
  const ByteCount head_size = page.request->key.size() + response->fields.wire().size() + kPadding.size();
  if (experiment_.measure == pages::Measure::footprint && head_size < experiment_.head_size)
    response->fields.add(kPadding, std::string(experiment_.head_size - head_size, 'x'));
  page.response = std::move(response);
  return page;
}

std::optional<PageIndex> Server::find(const http::Request& request) {
  if (pages_[latest_].request.get() == &request) return latest_;
  const auto index = experiment_.find_page(object_of(request.target()));
  if (!index || page_at(*index, pages_[*index].version).request->key != request.key) return std::nullopt;
  return index;
}

/// For a strong site, whose nodes validate, and estimate how often pages change.
http::ResponsePtr Server::response_with_validators(PageIndex index, Time now) const {
  const PageFacts& facts = experiment_.pages[index];
  const PageState& page = pages_[index];
  const auto date = [](Time time) {
    return http::format_date(http::Date(std::chrono::floor<std::chrono::seconds>(time.time_since_epoch())));
  };
  const auto lifetime = facts.lifetime.value_or(http::kForever) / std::chrono::seconds(1);
  const std::string control =
      facts.lifetime == Duration(0) ? "no-store" : fmt::format("max-age={}", lifetime);
  http::Fields fields{{"Cache-Control", control},
                      {"ETag", fmt::format("\"{}\"", page.version)},
                      {"Date", date(now)},
                      {"Last-Modified", date(page.modified)}};
  if (facts.type != 0) fields.add("Content-Type", experiment_.types[facts.type]);
  return http::make_response(200, std::to_string(page.version), std::move(fields), facts.size);
}

// A page that is put together from slices has the usual reason phrase.
std::optional<std::uint64_t> Server::version_of(const http::Response& response) {
  const auto tag = response.fields.find("ETag");
  return http::parse_digits(tag ? tag->substr(1, tag->size() - 2) : response.reason);
}

ee::Data Server::serve_range(PageIndex index, const http::Request& request, Time now) const {
  http::Response whole = *response_with_validators(index, now);
  whole.fields.add("Accept-Ranges", "bytes");
  if (http::is_not_modified(request, whole)) return {.http = http::not_modified(whole, true), .last = true};
  const auto range = http::requested_range(request, whole);
  const http::ResponsePtr response =
      range ? http::partial_response(whole, *range) : std::make_shared<http::Response>(whole);
  return {.http = response, .body = Bytes::hollow(response->length.value_or(0)), .last = true};
}

ee::Data Server::serve(const http::Request& request, Time now) {
  const auto index = find(request);
  if (!index) {
    ++not_found_;
    return {.http = http::make_response(404, "Not Found", {{"Cache-Control", "no-store"}}, 0), .last = true};
  }
  const PageFacts& facts = experiment_.pages[*index];
  if (experiment_.policy.is_strong()) {
    const auto response = response_with_validators(*index, now);
    if (http::is_not_modified(request, *response))
      return {.http = http::not_modified(*response, true), .last = true};
    return {.http = response, .body = Bytes::hollow(facts.size), .last = true};
  }
  if (experiment_.slices && facts.size > http::kSliceSize) return serve_range(*index, request, now);
  const Duration period = facts.periodic ? facts.lifetime.value_or(Duration(0)) : Duration(0);
  return {.http = pages_[*index].response,
          .age = period > Duration(0) ? (now - pages_[*index].changed) % period : Duration(0),
          .body = Bytes::hollow(facts.size),
          .last = true};
}

}  // namespace hc::lab
