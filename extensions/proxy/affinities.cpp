#include "extensions/proxy/affinities.hpp"

#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"

namespace hc::proxy {
namespace {

bool reads(const http::Request& request) { return request.is_get() || request.is_head(); }

std::string version_key(const http::Request& request, std::string_view validator) {
  return std::string(request.key).append("\n").append(validator);
}

}  // namespace

bool Affinities::concerns(const http::Request& request, const http::Response& answer) {
  const auto length = answer.status == 206   ? http::whole_length(answer)
                      : answer.status == 200 ? answer.length
                                             : std::nullopt;
  return length > http::kSliceSize && reads(request) && http::strong_validator(answer);
}

Affinities::Affinity* Affinities::binding(const http::Request& request) {
  if (by_page_.empty() || !reads(request) || request.passes()) return nullptr;
  Affinity* affinity = by_page_.find(request.key);
  return affinity != nullptr && (affinity->is_cached || http::asks_past_first_slice(request)) ? affinity
                                                                                              : nullptr;
}

std::string_view Affinities::giver_of_version(const http::Request& request) {
  const auto validator = request.fields.find(request.terms.ranged ? "If-Range" : "If-None-Match");
  const std::string* server = validator ? by_version_.find(version_key(request, *validator)) : nullptr;
  return server != nullptr ? *server : std::string_view();
}

std::string_view Affinities::server_for(const http::Request& request) {
  if (const std::string_view giver = giver_of_version(request); !giver.empty()) return giver;
  const Affinity* affinity = binding(request);
  return affinity != nullptr ? affinity->server : std::string_view();
}

// Ranges may be asked for side by side before any has been answered, so the first choice binds the others.
void Affinities::note_choice(const http::Request& request, std::string_view server) {
  const Affinity* former = binding(request);
  if (request.fields.has("If-Range") || (former == nullptr && !http::asks_past_first_slice(request))) return;
  by_page_.put(request.key, {std::string(server), former != nullptr && former->is_cached}, server.size());
}

void Affinities::note_answer(const http::Request& request, const http::Response& answer,
                             std::string_view server) {
  by_version_.put(version_key(request, http::strong_validator(answer).value_or("")), std::string(server),
                  server.size());
  if (request.passes() || http::judge_sharing(request.terms, answer.terms) != http::Storable::yes) return;
  const Affinity* known = by_page_.peek(request.key);
  if (known == nullptr || !known->is_cached)
    by_page_.put(request.key, {std::string(server), true}, server.size());
}

}  // namespace hc::proxy
