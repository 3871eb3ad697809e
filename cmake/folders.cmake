# Makes an object library of all the sources under `path`, named as the path with "-" for "/".
# It fails if one of them includes a folder that USES does not lead to, and that HEADERS does not name.
function(hopcache_folder path)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;HEADERS;LIBRARIES")
  string(REPLACE "/" "-" target ${path})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${path}/*.cpp)
  add_library(${target} OBJECT ${sources})
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX) # it may have headers alone
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE ${HOPCACHE_WARNINGS})
  target_link_libraries(${target} PUBLIC ${arg_LIBRARIES})

  set(allowed ${path} ${arg_HEADERS})
  foreach(used IN LISTS arg_USES)
    string(REPLACE "/" "-" used_target ${used})
    target_link_libraries(${target} PUBLIC ${used_target})
    get_target_property(inherited ${used_target} HOPCACHE_MAY_INCLUDE)
    list(APPEND allowed ${inherited})
  endforeach()
  list(REMOVE_DUPLICATES allowed)
  set_target_properties(${target} PROPERTIES HOPCACHE_MAY_INCLUDE "${allowed}")

  file(GLOB_RECURSE files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${path}/*.[ch]pp)
  list(JOIN allowed "|" pattern)
  set(stamp ${PROJECT_BINARY_DIR}/${target}.includes-checked)
  add_custom_command(
    OUTPUT ${stamp}
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${PROJECT_SOURCE_DIR}/${path} -DALLOWED=${pattern} -DSTAMP=${stamp} -P
            ${PROJECT_SOURCE_DIR}/cmake/check-includes.cmake
    DEPENDS ${files}
    COMMENT "Checking what ${path} includes"
    VERBATIM)
  target_sources(${target} PRIVATE ${stamp})
endfunction()

# libhopcache-NAME.so, made of whole folders. Users know it as hopcache::NAME.
function(hopcache_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "NEEDS" "FOLDERS")
  string(REPLACE "/" "-" folders "${arg_FOLDERS}")
  add_library(hopcache-${name} SHARED)
  add_library(hopcache::${name} ALIAS hopcache-${name})
  set_target_properties(hopcache-${name} PROPERTIES EXPORT_NAME ${name} SOVERSION 1)
  target_link_libraries(hopcache-${name} PRIVATE ${folders})
  target_link_options(hopcache-${name} PRIVATE LINKER:-Bsymbolic-functions LINKER:--no-undefined)
  target_compile_features(hopcache-${name} PUBLIC cxx_std_20)
  target_include_directories(hopcache-${name} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
                                                        $<INSTALL_INTERFACE:include/hopcache>)
  if(arg_NEEDS)
    target_link_libraries(hopcache-${name} PUBLIC hopcache-${arg_NEEDS})
  endif()
endfunction()

# lib/hopcache/NAME.so, made of extensions/NAME.
function(hopcache_extension name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "NEEDS" "")
  add_library(${name} MODULE ${PROJECT_SOURCE_DIR}/extensions/own_core.cpp)
  target_link_libraries(${name} PRIVATE extensions-${name} hopcache-${arg_NEEDS})
  target_link_options(${name} PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/extension.map
                      LINKER:--no-undefined)
  set_target_properties(${name} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/hopcache)
endfunction()
