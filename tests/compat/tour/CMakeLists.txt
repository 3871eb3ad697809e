# Programs that use all of the released API, and print what they get. They are built against an installation.
cmake_minimum_required(VERSION 3.25)
project(tour LANGUAGES CXX)
find_package(hopcache REQUIRED)

add_executable(library-tour library.cpp)
target_link_libraries(library-tour PRIVATE hopcache::client)
hopcache_add_heuristic(node-tour node.cpp)
