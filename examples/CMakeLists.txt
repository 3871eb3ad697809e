file(GLOB demo_sources CONFIGURE_DEPENDS demo/*.cpp)
add_executable(hopcache-demo ${demo_sources})
target_link_libraries(hopcache-demo PRIVATE hopcache-client Boost::json fmt::fmt)
target_compile_options(hopcache-demo PRIVATE ${HOPCACHE_WARNINGS})
add_dependencies(hopcache-demo hopcache)

# These are projects of their own, which the tests build as a user would. Here they are only type-checked.
add_library(standalone-examples OBJECT native-heuristic/small_pages.cpp shim/who_answers.cpp)
target_include_directories(standalone-examples PRIVATE ${PROJECT_SOURCE_DIR}/released/include)
target_compile_options(standalone-examples PRIVATE ${HOPCACHE_WARNINGS})
