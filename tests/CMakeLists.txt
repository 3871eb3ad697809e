find_package(Catch2 2.13 REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)

add_subdirectory(fuzz)

# Tests are quicker to compile than to optimise. Every build compiles them alike, with no sanitizer, so ccache
# compiles them once. It is the code under test that differs.
set(CMAKE_CXX_FLAGS_DEBUG "")
set(CMAKE_CXX_FLAGS_RELEASE "")
set_property(DIRECTORY PROPERTY COMPILE_OPTIONS -O0 -D_GLIBCXX_ASSERTIONS -Wall -Wextra -Wno-missing-field-initializers
                                                -Wno-subobject-linkage)
add_link_options(${HOPCACHE_QUICK_LINKER})
add_compile_definitions(CATCH_CONFIG_FAST_COMPILE)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test-support STATIC ${support})
target_link_libraries(test-support PUBLIC Catch2::Catch2 hopcache-client Boost::json fmt::fmt Threads::Threads)
target_link_libraries(test-support PRIVATE ${RAPIDCHECK} PkgConfig::nghttp2)
target_compile_definitions(test-support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# It has Catch2's implementation, which must be the first to include its header.
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

if(HOPCACHE_SANITIZERS)
  set(sanitizer_flag -fsanitize=${HOPCACHE_SANITIZERS})
endif()
set_source_files_properties(support/build.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_DEFINITIONS
                            "BUILD_DIR=\"${PROJECT_BINARY_DIR}\";SANITIZER_FLAG=\"${sanitizer_flag}\"")

# One program, and one CTest test, for each folder. Tests tagged [.] run only when asked for.
add_custom_target(tests)
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
foreach(folder IN LISTS folders)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  if(sources)
    add_executable(test-${folder} ${sources})
    target_link_libraries(test-${folder} PRIVATE test-support lab)
    set_target_properties(test-${folder} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_dependencies(test-${folder} hopcache)
    # Those need a release, or whole applications, which `scripts/test compat` and `scripts/test apps` provide.
    if(NOT folder MATCHES "^(compat|apps)$")
      add_dependencies(tests test-${folder})
      add_test(NAME ${folder} COMMAND test-${folder})
    endif()
  endif()
endforeach()

target_link_libraries(test-overlay PRIVATE overlay-live)
target_link_libraries(test-proxy PRIVATE extensions-proxy)
target_link_libraries(test-extensions PRIVATE extensions-cache)
target_sources(test-names PRIVATE names/name_server.cpp)
target_sources(test-transparency PRIVATE transparency/codings.cpp transparency/errands.cpp transparency/servers.cpp)
target_link_libraries(test-transparency PRIVATE brotlidec)
add_library(test-suspend MODULE traffic/suspend.cpp)
target_link_options(test-suspend PRIVATE -fno-sanitize=all)
add_dependencies(test-traffic test-suspend)

# The compatibility tests build these against a release. Here they are only checked against today's headers.
add_library(test-tour OBJECT compat/tour/library.cpp compat/tour/node.cpp)
target_include_directories(test-tour PRIVATE ${PROJECT_SOURCE_DIR}/released/include)
add_dependencies(test-compat test-tour)

# Runs a folder's cases again over HTTP/2, or those of the given files.
function(again_over_http2 folder)
  list(TRANSFORM ARGN REPLACE "(.+)" "[#\\1_test]" OUTPUT_VARIABLE files)
  list(JOIN files "~[http1]," cases)
  add_test(NAME ${folder}-http2 COMMAND test-${folder} --filenames-as-tags "${cases}~[http1]")
  set_tests_properties(${folder}-http2 PROPERTIES ENVIRONMENT HOPCACHE_HTTP2=1)
endfunction()
again_over_http2(traffic)
again_over_http2(names)
again_over_http2(sites)
again_over_http2(threads)
again_over_http2(live http_cases intermediary bad_input lifecycle)

# Servers that fail, and reloads, again with connections on several threads.
add_test(NAME sites-threads COMMAND test-sites --filenames-as-tags "[#servers_test],[#reload_test]")
set_tests_properties(sites-threads PROPERTIES ENVIRONMENT HOPCACHE_TEST_THREADS=1)

# Debian's Python is the one that has the packages which `scripts/test` installs.
if(NOT HOPCACHE_SANITIZERS)
  add_test(NAME python COMMAND /usr/bin/python3 -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/python)
  set_tests_properties(python PROPERTIES ENVIRONMENT
                       "PYTHONPATH=${PROJECT_SOURCE_DIR}/python;HOPCACHE_PROGRAM=$<TARGET_FILE:hopcache>")
endif()

# For ThreadSanitizer's build of the nodes. The test `live` has it for the others.
add_test(NAME tsan-soak COMMAND test-live [short-soak])

# The public suite waits for lifetimes of two seconds, so it gets the machine to itself.
add_test(NAME conformance-suite COMMAND test-conformance [suite])
set_tests_properties(conformance-suite PROPERTIES RUN_SERIAL ON)

# `scripts/test figures` runs these.
foreach(folder advice experiments)
  add_test(NAME figures-${folder} COMMAND test-${folder} [figures])
endforeach()

# `scripts/test compat` runs these, each file apart so that they run side by side.
function(check_against release cases)
  foreach(file IN LISTS ARGN)
    add_test(NAME compat-${release}-${file} COMMAND test-compat --filenames-as-tags "[#${file}_test]${cases}")
    set_tests_properties(compat-${release}-${file} PROPERTIES ENVIRONMENT
                         HOPCACHE_RELEASE=${PROJECT_SOURCE_DIR}/build/releases/${release})
  endforeach()
endfunction()
check_against(d4810e6 "~[since-fe31408]" files large layout upgrade)
check_against(fe31408 "~[only-d4810e6]" api files large layout stores upgrade)

# The longest start first, so that no core is left idle at the end.
set_tests_properties(live conformance traffic traffic-http2 PROPERTIES COST 1000)
