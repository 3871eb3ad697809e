# Puts capsules/heuristics/*.lua into the core library, so that a node needs no files beside it.
file(GLOB heuristics CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/capsules/heuristics/*.lua)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${heuristics})
set(entries "")
foreach(file IN LISTS heuristics)
  cmake_path(GET file STEM name)
  file(READ ${file} source)
  string(APPEND entries "{\"${name}\", R\"lua(${source})lua\"},\n")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/shipped_heuristics.cpp @ONLY CONTENT [[
#include "capsules/shipped.hpp"
std::span<const hopcache::capsules::ShippedHeuristic> hopcache::capsules::shipped_heuristics() {
  static constexpr ShippedHeuristic kAll[] = {@entries@};
  return kAll;
}
]])
target_sources(capsules PRIVATE ${PROJECT_BINARY_DIR}/generated/shipped_heuristics.cpp)
