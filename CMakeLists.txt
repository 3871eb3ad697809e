cmake_minimum_required(VERSION 3.25)
project(hopcache VERSION 0.1.0 LANGUAGES CXX)

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/folders.cmake)

# Each folder is one target, and may include only the folders that it USES, and what those may.
hopcache_folder(base LIBRARIES Boost::headers fmt::fmt OpenSSL::Crypto PkgConfig::xxhash)
hopcache_folder(http USES base LIBRARIES Boost::url fmt::fmt)
add_subdirectory(proto)
hopcache_folder(ee USES base http LIBRARIES PkgConfig::lua ${CMAKE_DL_LIBS})
hopcache_folder(pages USES ee)
hopcache_folder(flows USES pages)
hopcache_folder(rules USES ee LIBRARIES PkgConfig::re2)
hopcache_folder(capsules USES flows rules)
hopcache_folder(overlay/credentials USES ee)
hopcache_folder(overlay/mesh USES capsules proto overlay/credentials)
hopcache_folder(overlay/config USES overlay/mesh LIBRARIES PkgConfig::toml)
hopcache_folder(overlay/status USES overlay/mesh LIBRARIES Boost::json)
hopcache_folder(io USES http LIBRARIES Threads::Threads OpenSSL::SSL PkgConfig::cares PkgConfig::nghttp2)
hopcache_folder(extensions/api USES io flows rules)
hopcache_folder(extensions/cache USES pages)
hopcache_folder(extensions/proxy USES extensions/api LIBRARIES PkgConfig::encoders)
hopcache_folder(overlay/live USES overlay/config overlay/status extensions/api LIBRARIES spdlog::spdlog)
hopcache_folder(client USES overlay/config overlay/status io)
hopcache_folder(released/core USES overlay/config overlay/status HEADERS released/include)
hopcache_folder(released/client USES released/core client)
hopcache_folder(lab USES client)
hopcache_folder(cli USES overlay/live client lab LIBRARIES CLI11::CLI11)

# It puts the names of the hooks in its namespace.
set_source_files_properties(ee/lua/capsule_members.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

set_source_files_properties(base/checksum.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Every request runs through these, so each is compiled in one piece, with room to inline its small functions.
set_target_properties(http flows capsules extensions-cache PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
foreach(folder http flows capsules extensions-cache)
  target_compile_options(${folder} PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=inline-unit-growth=100>)
endforeach()

# Tests load it as they would a user's shared object, and unoptimised it is over their limit.
if(HOPCACHE_SANITIZERS)
  target_compile_options(extensions-cache PRIVATE -O1)
endif()

if(HOPCACHE_SANITIZERS STREQUAL thread)
  target_compile_options(io PRIVATE -Wno-tsan) # it cannot follow Asio's fences, and says so
endif()

include(cmake/shipped.cmake)
include(cmake/lab-inputs.cmake)
target_compile_definitions(cli PRIVATE HOPCACHE_VERSION="${PROJECT_VERSION}")

# The generated protobuf code and Asio each exist once in a process, in these libraries.
hopcache_library(core FOLDERS base http proto ee pages flows rules capsules overlay/credentials overlay/mesh
                              overlay/config overlay/status released/core)
hopcache_library(io FOLDERS io NEEDS core)
hopcache_library(client FOLDERS client released/client NEEDS io)
hopcache_extension(cache NEEDS core)
hopcache_extension(proxy NEEDS io)

add_executable(hopcache)
target_link_libraries(hopcache PRIVATE cli overlay-live lab hopcache-client)
add_dependencies(hopcache cache proxy)

include(cmake/lab-optimum.cmake)
include(cmake/drawing.cmake)
include(cmake/lab-report.cmake)
include(cmake/live-page.cmake)
include(cmake/install.cmake)
add_subdirectory(examples)

option(HOPCACHE_TESTS "Define the tests, which the target 'tests' builds" ON)
if(HOPCACHE_TESTS)
  enable_testing()
  add_subdirectory(tests EXCLUDE_FROM_ALL)
endif()
