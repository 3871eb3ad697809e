# find_package(hopcache) gives hopcache::client, for the client shim, and hopcache_add_heuristic.
include(${CMAKE_CURRENT_LIST_DIR}/hopcache-targets.cmake)

# hopcache_add_heuristic(NAME SOURCE...) builds NAME.so, for `hopcache load`. It exports only its descriptor
# and has no unique symbols, so that it can be unloaded and shares nothing with its other versions.
function(hopcache_add_heuristic name)
  add_library(${name} MODULE ${ARGN})
  set_target_properties(${name} PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden)
  target_link_libraries(${name} PRIVATE hopcache::core)
  target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
  target_link_options(${name} PRIVATE LINKER:--version-script=${CMAKE_CURRENT_FUNCTION_LIST_DIR}/extension.map)
endfunction()
