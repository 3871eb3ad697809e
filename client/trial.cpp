#include "client/trial.hpp"

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "ee/instance.hpp"
#include "io/loop.hpp"

namespace hc::client {
namespace {

ProgramFacts load(const ee::CodePtr& code, const ee::Limits& limits) {
  const io::Loop clock;
  const ee::Instance instance(code, ee::Standing::heuristic, limits, clock);
  std::vector<std::string> remarks = instance.printed;
  remarks.insert(remarks.end(), instance.notes.begin(), instance.notes.end());
  if (const ee::CodePtr& evictor = code->evictor()) {
    const ee::InstancePtr trial = ee::load_evictor(evictor, limits, clock);
    for (const auto* lines : {&trial->printed, &trial->notes})
      remarks.insert(remarks.end(), lines->begin(), lines->end());
  }
  return {instance.name, instance.capsule_types, instance.hooks.any() && !instance.places_pages(),
          instance.needs, remarks};
}

void load_in_child(const ee::CodePtr& code, const ee::Limits& limits) {
  constexpr unsigned kSeconds = 10;
  constexpr int kSurvived = 42;  // the library may call exit(0)
  const pid_t child = fork();
  if (child == 0) {
    alarm(kSeconds);
    try {
      load(code, limits);
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the parent meets it too, and reports it
    }
    _exit(kSurvived);
  }
  int status = 0;
  if (child < 0 || waitpid(child, &status, 0) != child)
    throw Error("cannot try " + code->file() + ": " + last_system_error());
  if (WIFEXITED(status) && WEXITSTATUS(status) == kSurvived) return;
  throw Error(fmt::format("{}: it crashed, exited or hung while being loaded", code->file()));
}

}  // namespace

ProgramFacts try_program(const ee::CodePtr& code, const ee::Limits& limits) {
  if (code->has_native()) load_in_child(code, limits);
  return load(code, limits);
}

}  // namespace hc::client
