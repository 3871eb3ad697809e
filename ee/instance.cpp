#include "ee/instance.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "ee/lua/lua_program.hpp"
#include "ee/store.hpp"

namespace hopcache::ee {
namespace {

std::unique_ptr<Program> make_native(const Library& library, const Code& code) {
  const auto make = library.extension().make_program;
  if (make == nullptr) throw Error(code.file() + ": this extension is not a heuristic");
  try {
    auto program = make(code.parameters());
    if (!program) throw Error("it made no program");
    if (!program->eviction().empty()) check_eviction(program->eviction());
    return program;
  } catch (const std::exception& error) {
    // Its own exception must not outlive the library that defines it.
    throw Error(code.file() + ": " + error.what());
  }
}

}  // namespace

Instance::Instance(CodePtr code_to_load, Standing granted, const Limits& limits, const Clock& clock)
    : code(std::move(code_to_load)), standing(granted), state(limits.soft_state) {
  if (!code->is_native()) {
    program = lua::compile(*code, limits, clock);
  } else if (standing == Standing::heuristic) {
    library = Library::open_copy(*code);
    program = make_native(*library, *code);
  } else {
    throw Error(code->file() + ": native code runs only once it is activated with `hopcache load`");
  }
  name = program->name();
  capsule_types = program->capsule_types();
  for (std::size_t hook = 0; hook < hooks.size(); ++hook)
    hooks[hook] = program->defines(static_cast<Hook>(hook));
}

bool Instance::has_capsule_type(std::string_view type) const {
  return std::ranges::find(capsule_types, type) != capsule_types.end();
}

}  // namespace hopcache::ee
