#pragma once

#include "capsules/exchange.hpp"
#include "rules/site_rules.hpp"

namespace hc::capsules {

/// Applies the sites' rules on the node's own thread: to the requests that no worker has put through the
/// rules, and to what servers answer. Where the rules fault or are lacking, it gives the Abort for a 503. It
/// keeps nothing between calls.
class Rulings {
 public:
  /// With neither, the request goes on.
  struct Outcome {
    std::optional<rules::Answer> answer;
    std::optional<ee::Abort> refusal;
  };

  Rulings(ee::Context& context, const rules::SiteRules& sites) : context_(context), sites_(sites) {}

  bool applies_to(std::string_view site) const { return sites_.find(site) != nullptr; }
  bool is_lacking(std::string_view site) const { return applies_to(site) && sites_.find(site)->is_lacking; }

  /// For an addressed request that enters the overlay here. `account` is null unless the request is traced.
  Outcome on_entry(ee::Request& request, std::vector<std::string>* account) const;
  /// For a request from a neighbour, which should have been through the rules already.
  std::optional<ee::Abort> on_arrival(ee::Request& request) const;
  /// For a final head that comes from the server, or a 304 that confirms the node's copy.
  std::optional<ee::Abort> on_response(const Exchange& exchange, ee::Data& data) const;
  /// The purge itself and, if the rules give its URL another key, a second purge for that key. Every node
  /// gives the second the same id.
  std::vector<ee::Purge> with_keyed_twin(const ee::Purge& purge) const;

 private:
  ee::Abort refuse(std::string_view why) const;
  ee::Abort refuse_for_fault(std::string_view fault, bool is_traced) const;
  /// The response as the rules leave it. Throws Error if they fault.
  http::ResponsePtr ruled(const Exchange& exchange, const http::Response& given, rules::Deeds* deeds) const;

  ee::Context& context_;
  const rules::SiteRules& sites_;
};

}  // namespace hc::capsules
