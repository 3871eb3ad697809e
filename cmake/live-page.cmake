# Puts web/live and web/drawing/ into the program, so that a node needs no files beside it.
block()
  set(page ${PROJECT_SOURCE_DIR}/web/live)
  set(sources overlay refresh timeline tables panels main)
  list(TRANSFORM sources REPLACE ".+" "${page}/\\0.js")
  list(PREPEND sources ${HOPCACHE_DRAWING})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page}/index.html ${page}/live.css
                                         ${page}/icon.svg ${sources})

  set(script "")
  foreach(file IN LISTS sources)
    file(READ ${file} part)
    string(APPEND script "${part}\n")
  endforeach()
  file(READ ${page}/index.html html)
  file(READ ${page}/live.css style)
  file(READ ${page}/icon.svg icon)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/live_page_files.cpp @ONLY CONTENT [[
#include "overlay/live/page.hpp"
std::span<const hc::live::PageFile> hc::live::page_files() {
  static constexpr PageFile kAll[] = {
      {"/", "text/html; charset=utf-8", R"live_page(@html@)live_page"},
      {"/live.css", "text/css; charset=utf-8", R"live_page(@style@)live_page"},
      {"/live.js", "text/javascript; charset=utf-8", R"live_page(@script@)live_page"},
      {"/icon.svg", "image/svg+xml", R"live_page(@icon@)live_page"}};
  return kAll;
}
]])
endblock()
target_sources(overlay-live PRIVATE ${PROJECT_BINARY_DIR}/generated/live_page_files.cpp)
