# Puts the Lua files of FOLDER into the core library, so that a node needs no files beside it. FUNCTION, which
# HEADER declares, gives them as a span of TYPE.
function(hopcache_ship target folder header function type)
  file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.lua)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(entries "")
  foreach(file IN LISTS files)
    cmake_path(GET file STEM name)
    file(READ ${file} source)
    string(APPEND entries "{\"${name}\", R\"lua(${source})lua\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/${function}.cpp @ONLY CONTENT [[
#include "@header@"
std::span<const hc::@target@::@type@> hc::@target@::@function@() {
  static constexpr @type@ kAll[] = {@entries@};
  return kAll;
}
]])
  target_sources(${target} PRIVATE ${PROJECT_BINARY_DIR}/generated/${function}.cpp)
endfunction()

hopcache_ship(capsules capsules/heuristics capsules/shipped.hpp shipped_heuristics ShippedHeuristic)
hopcache_ship(rules rules/shipped rules/shipped.hpp shipped_rules ShippedRules)
