#include "lab/advice/candidate.hpp"

#include <fmt/core.h>

#include "base/error.hpp"

namespace hc::lab {

Candidate::Candidate(ee::CodePtr code, std::string source)
    : entrant(entrant_for(code->with_eviction({}))),
      source_(std::move(source)),
      own_eviction_(entrant.eviction_name) {
  entrant.eviction_name =
      code->evictor() ? entrant_for(code->evictor()).name : code->eviction().value_or(own_eviction_);
  for (const auto& [name, value] : code->parameters()) entrant.label += fmt::format(" {}={}", name, value);
  if (entrant.eviction_name != "weight") entrant.label += " + " + entrant.eviction_name;
  entrant.code = std::move(code);
}

Candidate Candidate::with_eviction(std::string_view eviction) const {
  const bool is_own = eviction.empty() || eviction == own_eviction_;
  return {entrant.code->with_eviction(is_own ? std::nullopt : std::optional<std::string>(eviction)), source_};
}

std::vector<std::string> Candidate::load_arguments() const {
  if (source_.empty()) return {};
  std::vector<std::string> arguments{"load", source_};
  if (const auto& eviction = entrant.code->eviction())
    arguments.insert(arguments.end(), {"--eviction", *eviction});
  for (const auto& [name, value] : entrant.code->parameters())
    arguments.insert(arguments.end(), {"--set", fmt::format("{}={}", name, value)});
  return arguments;
}

const std::vector<Candidate>& shipped_candidates() {
  static const std::vector<Candidate> kAll = [] {
    std::vector<Candidate> all;
    for (const capsules::ShippedHeuristic& shipped : capsules::shipped_heuristics()) {
      if (shipped.name != "none")
        all.emplace_back(capsules::read_program(shipped.name), std::string(shipped.name));
    }
    // It then counts requests, and not bytes.
    all.emplace_back(capsules::read_program("marginal", {{"objective", "latency"}}), "marginal");
    return all;
  }();
  return kAll;
}

}  // namespace hc::lab
