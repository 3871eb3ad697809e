# A project of its own, built against an installed hopcache. See docs/extensions.md.
cmake_minimum_required(VERSION 3.25)
project(who-answers LANGUAGES CXX)

find_package(hopcache REQUIRED)
add_executable(who-answers who_answers.cpp)
target_link_libraries(who-answers PRIVATE hopcache::client)
