set(generated ${PROJECT_BINARY_DIR}/generated)
add_custom_command(
  OUTPUT ${generated}/proto/hopcache.pb.cc ${generated}/proto/hopcache.pb.h
  COMMAND ${CMAKE_COMMAND} -E make_directory ${generated}
  COMMAND protobuf::protoc --cpp_out=${generated} -I${PROJECT_SOURCE_DIR} proto/hopcache.proto
  DEPENDS hopcache.proto)
add_library(proto OBJECT ${generated}/proto/hopcache.pb.cc)
target_include_directories(proto SYSTEM PUBLIC ${generated})
target_link_libraries(proto PUBLIC protobuf::libprotobuf-lite)
set_target_properties(proto PROPERTIES HOPCACHE_MAY_INCLUDE proto)
