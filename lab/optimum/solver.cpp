#include "lab/optimum/solver.hpp"

#include <dlfcn.h>

#include <filesystem>
#include <mutex>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hc::lab {
namespace {

using Solve = decltype(&hopcache_solve);

std::filesystem::path module_path() {
  // The lab is linked into programs, so it takes a function of the core library to find that one's folder.
  Dl_info core{};
  dladdr(reinterpret_cast<void*>(&last_system_error), &core);
  return std::filesystem::path(core.dli_fname).parent_path() / "hopcache" / "solver.so";
}

/// It is never closed, since some builds of BLAS leave threads running.
Solve open_module() {
  void* module = dlopen(module_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = module == nullptr ? nullptr : dlsym(module, "hopcache_solve");
  if (entry == nullptr) {
    const std::string reason = dlerror();  // NOLINT(concurrency-mt-unsafe): it is per thread in glibc
    throw Error("this optimum needs the CBC solver, which cannot be loaded: " + reason);
  }
  return reinterpret_cast<Solve>(entry);
}

}  // namespace

Solution solve(const Programme& programme) {
  static const Solve entry = open_module();
  // CBC's libraries keep state in statics.
  static std::mutex turn;
  const std::scoped_lock lock(turn);
  Solution solution;
  entry(programme, solution);
  return solution;
}

}  // namespace hc::lab
