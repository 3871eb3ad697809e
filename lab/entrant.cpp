#include "lab/entrant.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "ee/eviction_choice.hpp"
#include "ee/instance.hpp"
#include "io/loop.hpp"
#include "lab/option_reader.hpp"

namespace hc::lab {
namespace {

void give_parameter(std::vector<Entrant>& entrants, const std::string& name, const Option& value,
                    const ee::Limits& limits) {
  std::string refusal;
  bool taken = false;
  const auto offer = [&](ee::CodePtr& program, bool overrides) {
    ee::Parameters parameters = program->wire_parameters();
    if (overrides || !parameters.contains(name)) parameters[name] = value.text;
    const ee::CodePtr code = with_parameters(*program, std::move(parameters));
    try {
      entrant_for(code, limits);
      program = code;
      taken = true;
    } catch (const Error& error) {
      refusal = error.what();
      if (refusal.find("unknown parameter '" + name + "'") == std::string::npos) throw;
    }
  };
  for (Entrant& entrant : entrants) {
    offer(entrant.code, value.source.starts_with("--"));
    if (entrant.eviction.program) offer(entrant.eviction.program, false);
  }
  if (!taken) throw Error(fmt::format("{} (from {})", refusal, value.source));
}

void add_wants(Entrant& entrant, const ee::Instance& program) {
  entrant.reads_columns |= (program.needs & ee::feature_named("columns")) != 0;
  entrant.wants_every_request |= program.wants_every_request;
}

void choose_eviction(Entrant& entrant, const Option& eviction, const ee::Limits& limits) {
  entrant.foresees = eviction.text == "belady";
  entrant.eviction = parse_from(eviction.source, entrant.foresees ? "weight" : eviction.text,
                                [](const std::string& text) { return capsules::read_eviction(text); });
  entrant.eviction_name = eviction.text;
  if (!entrant.eviction.program) return;
  const io::Loop clock;
  const ee::InstancePtr evictor = ee::load_evictor(entrant.eviction.program, limits, clock);
  entrant.eviction_name = evictor->name;
  add_wants(entrant, *evictor);
  for (const auto& [name, value] : entrant.eviction.program->parameters())
    entrant.eviction_name += fmt::format(":{}={}", name, value);
}

/// Adds to the labels that are alike, first their evictions, then their parameters, then a number.
void tell_apart(std::vector<Entrant>& entrants) {
  for (int round = 0; round < 3; ++round) {
    const std::vector<Entrant> before = entrants;
    for (std::size_t i = 0; i < entrants.size(); ++i) {
      Entrant& entrant = entrants[i];
      const auto is_twin = [&](const Entrant& other) { return other.label == before[i].label; };
      if (std::ranges::count_if(before, is_twin) == 1) continue;
      if (round == 0 && std::ranges::any_of(before, [&](auto& other) {
            return is_twin(other) && other.eviction_name != entrant.eviction_name;
          })) {
        entrant.label += " + " + entrant.eviction_name;
      }
      for (const auto& [name, value] : round == 1 ? entrant.code->wire_parameters() : ee::Parameters()) {
        if (name != "@data") entrant.label += " " + name + "=" + value;
      }
      if (round == 2) entrant.label += fmt::format(" #{}", i + 1);
    }
  }
}

}  // namespace

ee::Limits limits_from(const Options& settings) {
  OptionReader reader(settings, "a scenario");
  ee::Limits limits{.transfers = 1'000'000};
  if (reader.flag("no_limits").value_or(false)) limits.lift_for_programs();
  for (const auto& limit : section(settings, "limits")) {
    reader.parse("limits." + limit.first,
                 [&](std::string_view text) { return limits.set(limit.first, text), true; });
  }
  return limits;
}

ee::CodePtr with_parameters(const ee::Code& code, ee::Parameters parameters) {
  return std::make_shared<ee::Code>(code.file(), code.wire_bytes(), std::move(parameters));
}

Entrant entrant_for(const ee::CodePtr& code, const ee::Limits& limits) {
  const io::Loop clock;
  const ee::Instance instance(code, ee::Standing::heuristic, limits, clock);
  Entrant entrant{
      .code = code,
      .name = instance.name,
      .eviction_name = instance.eviction.empty() ? std::string(ee::kEvictions.front()) : instance.eviction,
      .label = instance.name,
      .only_evicts = instance.calls(ee::Hook::full) && !instance.places_pages()};
  add_wants(entrant, instance);
  return entrant;
}

std::vector<Entrant> prepare_entrants(const std::vector<Contender>& contenders, const Options& settings) {
  std::vector<Entrant> entrants;
  const ee::Limits limits = limits_from(settings);
  const auto common_eviction = settings.find("eviction");
  for (const Contender& contender : contenders) {
    Entrant& entrant = entrants.emplace_back(entrant_for(
        parse_from(
            contender.heuristic.source, contender.heuristic.text,
            [&](const std::string& text) { return capsules::read_program(text, contender.parameters); }),
        limits));
    if (!contender.label.empty()) entrant.label = contender.label;
    entrant.sends = contender.sends;
    const bool follows = contender.eviction.text.empty() && common_eviction != settings.end();
    const Option& eviction = follows ? common_eviction->second : contender.eviction;
    if (!eviction.text.empty()) choose_eviction(entrant, eviction, limits);
  }
  tell_apart(entrants);
  for (const auto& [name, value] : section(settings, "parameters"))
    give_parameter(entrants, name, value, limits);
  return entrants;
}

}  // namespace hc::lab
