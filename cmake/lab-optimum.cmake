# lib/hopcache/solver.so. It alone links CBC, so that a process that solves no integer programme never
# loads CBC, BLAS or LAPACK.
pkg_check_modules(cbc REQUIRED IMPORTED_TARGET cbc)
add_library(solver MODULE ${PROJECT_SOURCE_DIR}/extensions/solver/cbc.cpp)
target_include_directories(solver PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(solver PRIVATE ${HOPCACHE_WARNINGS})
target_link_libraries(solver PRIVATE PkgConfig::cbc)
target_link_options(solver PRIVATE LINKER:--no-undefined)
set_target_properties(solver PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden
                                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/hopcache)
add_dependencies(hopcache solver)
install(TARGETS solver LIBRARY DESTINATION lib/hopcache)
