#include "capsules/rulings.hpp"

#include <fmt/format.h>

#include "base/error.hpp"
#include "capsules/decisions.hpp"
#include "http/spelling.hpp"
#include "http/validation.hpp"

namespace hc::capsules {
namespace {

/// A client shim is taken to be at the node.
std::string client_of(const http::Request& request) {
  if (request.ruling && !request.ruling->client.empty()) return request.ruling->client;
  const auto path = request.fields.members("X-Forwarded-For");
  return std::string(path.empty() ? "127.0.0.1" : path.back());
}

std::string account_of(const rules::Rules& rules, std::string_view subject, const rules::Deeds& deeds) {
  return fmt::format("The rules '{}' saw the {}, and {}.", rules.name(), subject,
                     deeds.empty() ? "changed nothing" : fmt::to_string(fmt::join(deeds, "; ")));
}

}  // namespace

ee::Abort Rulings::refuse(std::string_view why) const {
  return failure_at(context_, ee::Failure::overloaded, ee::Counter::failed_rules, why);
}

/// Only the operator is shown the fault, which may quote the rules.
ee::Abort Rulings::refuse_for_fault(std::string_view fault, bool is_traced) const {
  ee::Abort abort = refuse(fault);
  if (!is_traced)
    abort.detail = "the site's rules have failed for this request; the log of " + context_.name + " says why";
  return abort;
}

Rulings::Outcome Rulings::on_entry(ee::Request& request, std::vector<std::string>* account) const {
  const rules::SiteRules::Site* site = sites_.find(request.site);
  if (site == nullptr || request.http->ruled_by() != 0) return {};
  if (site->is_lacking)
    return {.refusal = refuse("this node does not have the rules of " + request.site + " yet")};
  if (!site->rules) return {};
  auto changed = std::make_shared<http::Request>(*request.http);
  rules::Deeds deeds;
  try {
    const rules::Judgement& verdict = site->rules->on_client_request(*changed, client_of(*request.http),
                                                                     account != nullptr ? &deeds : nullptr);
    if (account != nullptr) account->push_back(account_of(*site->rules, "request", deeds));
    changed->terms = http::request_terms(changed->fields);
    changed->ruling = std::make_shared<http::Ruling>(verdict.ruling);
    request.http = std::move(changed);
    if (verdict.answer) context_.counters.report(ee::Counter::rules_answers, request.http->key);
    return {verdict.answer};
  } catch (const Error& error) {
    return {.refusal = refuse_for_fault(error.what(), request.traced)};
  }
}

std::optional<ee::Abort> Rulings::on_arrival(ee::Request& request) const {
  const rules::SiteRules::Site* site = sites_.find(request.site);
  if (site == nullptr || request.http->ruled_by() != 0 || (!site->rules && !site->is_lacking))
    return std::nullopt;
  if (site->rules && context_.clock.now() > site->changed + rules::SiteRules::kGrace) {
    return refuse(
        fmt::format("the request has not been through the rules of {}; a node on its way is of an older "
                    "release, so upgrade that",
                    request.site));
  }
  request.http = http::with_ruling(*request.http, {.passes = true});
  return std::nullopt;
}

// A page is judged by the rules that its request went through, since the two hooks rely on each other.
// Without those, the present ones see it, and it is not stored.
http::ResponsePtr Rulings::ruled(const Exchange& exchange, const http::Response& given,
                                 rules::Deeds* deeds) const {
  const http::Request& request = exchange.http();
  const rules::SiteRules::Site* site = sites_.find(exchange.request.site);
  rules::Rules* const own = sites_.find(exchange.request.site, request.ruled_by());
  rules::Rules* const judge = own != nullptr || site == nullptr ? own : site->rules.get();

  http::Response response = given;
  http::Overrides overrides = http::read_overrides(given.fields);
  response.fields.remove(http::kOverridesField);
  response.terms = http::response_terms(response.status, response.fields);
  if (overrides.rules != request.ruled_by()) overrides = {.rules = request.ruled_by()};
  http::Fields fields = response.fields;
  if (judge != nullptr && judge->has(rules::Hook::server_response)) {
    judge->on_server_response(request, response, fields, overrides, deeds);
    if (deeds != nullptr) *deeds = {account_of(*judge, "response", *deeds)};
  }
  overrides.is_passed |= judge != own;
  if (request.ruling && !request.ruling->clients_target.empty() && !fields.has(http::kTargetField))
    fields.add(http::kTargetField, request.ruling->clients_target);
  fields.add(http::kOverridesField, overrides.text());
  response.fields = std::move(fields);
  return http::make_response(std::move(response), given.terms.is_http_1_0);
}

std::optional<ee::Abort> Rulings::on_response(const Exchange& exchange, ee::Data& data) const {
  const http::Response& response = *data.http;
  const bool confirms = response.status == 304 && exchange.stale;
  const bool is_due = confirms ? !response.fields.has(http::kOverridesField)
                               : response.status != 304 && exchange.face == context_.faces.server();
  const rules::SiteRules::Site* site = is_due ? sites_.find(exchange.request.site) : nullptr;
  const bool has_rules = (site != nullptr && site->rules) || exchange.http().ruled_by() != 0;
  if (!is_due || !(has_rules || (confirms && exchange.stale->response.terms.has_overlay_fields)))
    return std::nullopt;

  rules::Deeds deeds;
  rules::Deeds* const told = exchange.request.traced ? &deeds : nullptr;
  try {
    data.http = confirms
                    ? http::not_modified(
                          *ruled(exchange, *http::freshened(exchange.stale->response, response), told), true)
                    : ruled(exchange, response, told);
  } catch (const Error& error) {
    return refuse_for_fault(error.what(), exchange.request.traced);
  }
  for (std::string& sentence : deeds) data.account.emplace_back(context_.name, std::move(sentence));
  return std::nullopt;
}

std::vector<ee::Purge> Rulings::with_keyed_twin(const ee::Purge& purge) const {
  const auto slash = purge.subject.find('/');
  if (sites_.sites().empty() || purge.scope != ee::Purge::Scope::page || slash == std::string::npos)
    return {purge};
  const std::string host = purge.subject.substr(0, slash);
  const ee::Way* way = context_.way_to(purge.site.empty() ? host : purge.site);
  const rules::SiteRules::Site* site = way != nullptr ? sites_.find(way->site.name) : nullptr;
  if (site == nullptr || !site->rules) return {purge};
  // Rules that redirect one scheme to the other give a key only for that other.
  for (const char* scheme : {"https", "http"}) {
    const std::string_view target = std::string_view(purge.subject).substr(slash);
    http::Request request =
        *http::make_request("GET", host.empty() ? way->site.canonical_host : host,
                            target.substr(0, target.find('#')), {{"X-Forwarded-Proto", scheme}});
    try {
      if (site->rules->on_client_request(request, "127.0.0.1").answer) continue;
    } catch (const Error&) {
      continue;  // they fault for clients too, so no page has a key from that
    }
    ee::Purge twin = purge;
    twin.subject = std::string(host).append(request.keyed());
    if (purge.id != 0) twin.id = quick_hash(twin.subject, purge.id) | 1U;
    if (http::usual_spelling(twin.subject) != http::usual_spelling(purge.subject)) return {purge, twin};
    break;
  }
  return {purge};
}

}  // namespace hc::capsules
