// For the readers, which take a path.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <string>

#include "lab/options.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace hc::fuzz {

/// The path of a file in memory that has this content until the next call.
inline std::string as_file(std::string_view content) {
  static const int file = memfd_create("input", MFD_CLOEXEC);
  HOLDS(ftruncate(file, 0) == 0 && pwrite(file, content.data(), content.size(), 0) == std::ssize(content));
  return "/proc/self/fd/" + std::to_string(file);
}

/// Sets an option to one of `values` or leaves it out, by what it takes from `choices`.
inline void choose(lab::Options& options, const std::string& name, std::initializer_list<const char*> values,
                   std::size_t& choices) {
  const std::size_t choice = choices % (values.size() + 1);
  choices /= values.size() + 1;
  if (choice > 0) options[name] = {std::data(values)[choice - 1], "--" + name};
}

}  // namespace hc::fuzz
