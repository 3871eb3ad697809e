#include "lab/advice/candidate.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "ee/eviction_choice.hpp"

namespace hc::lab {
namespace {

/// An empty one is the program's own.
ee::CodePtr code_with_eviction(const ee::Code& code, std::string_view eviction) {
  ee::Parameters parameters = code.parameters();
  parameters.erase(std::string(ee::kEvictionParameter));
  if (!eviction.empty()) parameters.emplace(ee::kEvictionParameter, eviction);
  return with_parameters(code, std::move(parameters));
}

}  // namespace

Candidate::Candidate(ee::CodePtr code, std::string source)
    : entrant(entrant_for(code_with_eviction(*code, {}))),
      source_(std::move(source)),
      own_eviction_(entrant.eviction_name) {
  for (const auto& [name, value] : code->parameters()) {
    if (name == ee::kEvictionParameter) {
      entrant.eviction_name = value;
    } else {
      entrant.label += fmt::format(" {}={}", name, value);
    }
  }
  if (entrant.eviction_name != "weight") entrant.label += " + " + entrant.eviction_name;
  entrant.code = std::move(code);
}

Candidate Candidate::with_eviction(std::string_view eviction) const {
  return {code_with_eviction(*entrant.code, eviction == own_eviction_ ? "" : eviction), source_};
}

std::vector<std::string> Candidate::load_arguments() const {
  if (source_.empty()) return {};
  std::vector<std::string> arguments{"load", source_};
  for (const auto& [name, value] : entrant.code->parameters()) {
    const bool is_eviction = name == ee::kEvictionParameter;
    arguments.emplace_back(is_eviction ? "--eviction" : "--set");
    arguments.push_back(is_eviction ? value : fmt::format("{}={}", name, value));
  }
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
