#include "ee/instance.hpp"

#include <algorithm>

#include "ee/eviction_choice.hpp"
#include "ee/native.hpp"

namespace hc::ee {
namespace {

void describe(Instance& instance) {
  const Program& program = *instance.program;
  instance.name = program.name();
  instance.eviction = program.eviction();
  if (const auto& loaded = instance.code->eviction()) {
    instance.eviction = *loaded;
    instance.needs |= feature_named("load-eviction");
  }
  if (!instance.eviction.empty()) parse_eviction(instance.eviction);
  instance.capsule_types = program.capsule_types();
  for (std::size_t hook = 0; hook < instance.hooks.size(); ++hook) {
    instance.hooks[hook] = program.defines(static_cast<Hook>(hook));
  }
}

void load_native(Instance& instance) {
  instance.program = open_native(*instance.code);
  try {
    describe(instance);
  } catch (const std::exception& error) {
    // The program's own exception must not outlive the library that defines it.
    throw Error(instance.code->file() + ": " + error.what());
  }
}

}  // namespace

Instance::Instance(CodePtr code, Standing standing, const Limits& limits, const Clock& clock,
                   lua::SharedSandboxes* shared)
    : code(std::move(code)), standing(standing), state(limits.soft_state) {
  if (!this->code->is_native()) {
    lua::Compiled compiled = lua::compile(*this->code, limits, clock, shared);
    program = std::move(compiled.program);
    needs = compiled.needs;
    wants_every_request = compiled.wants_every_request;
    printed = std::move(compiled.printed);
    for (const std::string& note : compiled.notes) add_note(note);
    describe(*this);
  } else if (standing == Standing::heuristic) {
    load_native(*this);
  } else {
    throw Error(this->code->file() + ": native code runs only once it is activated with `hopcache load`");
  }
  if (this->code->has_attachments()) needs |= feature_named("attachments");
  if (const CodePtr& evictor = this->code->evictor(); evictor && standing == Standing::heuristic) {
    const InstancePtr trial = load_evictor(evictor, limits, clock, shared);
    needs |= trial->needs;
  }
}

InstancePtr load_evictor(const CodePtr& code, const Limits& limits, const Clock& clock,
                         lua::SharedSandboxes* shared) {
  auto evictor = std::make_shared<Instance>(code, Standing::heuristic, limits, clock, shared);
  if (!evictor->calls(Hook::full)) throw Error(code->file() + ":1: an eviction needs an on_full hook");
  evictor->wants_every_request |= evictor->calls(Hook::request) || evictor->calls(Hook::data);
  if (evictor->calls(Hook::push) || evictor->calls(Hook::holding) || evictor->calls(Hook::capsule))
    evictor->add_note(code->file() + ": an eviction gets no pushes, no word of holdings and no capsules");
  return evictor;
}

bool Instance::add_note(std::string_view text) {
  constexpr std::size_t kMostNotes = 10;
  if (notes.size() == kMostNotes || std::ranges::count(notes, text) != 0) return false;
  notes.emplace_back(text);
  return true;
}

void Instance::introduce(Counters& counters) const {
  for (const std::string& note : notes) counters.report(Counter::program_notes, note);
  for (const std::string& line : printed) counters.print(name, line);
}

bool Instance::has_capsule_type(std::string_view type) const {
  return std::ranges::find(capsule_types, type) != capsule_types.end();
}

}  // namespace hc::ee
