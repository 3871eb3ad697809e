# fuzz-NAME, from NAME.cpp with "_" for "-", and SOURCES from folders that it needs little of. Only the preset
# "fuzz" can link them. In the others they are object libraries, which gives the lint their compile commands.
function(hopcache_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  string(REPLACE "-" "_" stem ${name})
  if(HOPCACHE_SANITIZERS MATCHES fuzzer)
    list(TRANSFORM arg_SOURCES REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0.cpp")
    add_executable(fuzz-${name} ${stem}.cpp ${arg_SOURCES})
    target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz-${name} OBJECT ${stem}.cpp)
  endif()
  target_link_libraries(fuzz-${name} PRIVATE ${arg_LIBRARIES})
endfunction()

set(tables byte_stream columns encoding lines numbers table words)
set(traces ${tables} dates ordered_trace trace trace_csv trace_log trace_oracle)
set(topologies ${tables} graphml link_table network_builder random tiers topology trees)
list(TRANSFORM traces PREPEND lab/input/)
list(TRANSFORM topologies PREPEND lab/input/)

hopcache_fuzzer(http-fields LIBRARIES http)
hopcache_fuzzer(http-parser SOURCES io/http_parser LIBRARIES base http)
hopcache_fuzzer(trace SOURCES lab/option_reader ${traces} LIBRARIES base ZLIB::ZLIB PkgConfig::zstd)
hopcache_fuzzer(topology SOURCES lab/option_reader ${topologies} LIBRARIES hopcache-core fmt::fmt pugixml::pugixml
                ZLIB::ZLIB PkgConfig::zstd)
hopcache_fuzzer(frames LIBRARIES hopcache-core)
hopcache_fuzzer(capsules SOURCES lab/virtual_clock LIBRARIES hopcache-core)

if(HOPCACHE_SANITIZERS MATCHES fuzzer)
  add_dependencies(fuzz-capsules cache)
  # Clang puts the sanitizers' runtime in the program alone.
  target_link_options(hopcache-core PRIVATE LINKER:-z,undefs)
  target_link_options(cache PRIVATE LINKER:-z,undefs)
endif()
