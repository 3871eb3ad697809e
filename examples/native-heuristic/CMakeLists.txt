# A project of its own, built against an installed hopcache. See docs/extensions.md.
cmake_minimum_required(VERSION 3.25)
project(small-pages LANGUAGES CXX)

find_package(hopcache REQUIRED)
hopcache_add_heuristic(small-pages small_pages.cpp)
