# Joins web/drawing/, web/report and Chart.js into one page inside the lab, so that a report needs no other file.
find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)
block()
  set(assets ${PROJECT_SOURCE_DIR}/web/report)
  set(sources figures results plot compare curves spread network table report)
  list(TRANSFORM sources REPLACE ".+" "${assets}/\\0.js")
  list(PREPEND sources ${HOPCACHE_DRAWING})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets}/page.html ${assets}/report.css
                                         ${CHART_JS} ${sources})

  set(scripts "")
  foreach(file IN LISTS CHART_JS sources)
    file(READ ${file} script)
    if(script MATCHES "</[sS][cC][rR][iI][pP][tT]|<!--")
      message(FATAL_ERROR "${file} has ${CMAKE_MATCH_0}, so it cannot stand inside a script element")
    endif()
    string(APPEND scripts "<script>\n${script}</script>\n")
  endforeach()
  file(READ ${assets}/report.css style)
  file(READ ${assets}/page.html page)
  string(CONFIGURE "${page}" page @ONLY)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/report_page.cpp @ONLY CONTENT [[
#include "lab/report/page.hpp"
std::string_view hc::lab::report_page() {
  static constexpr char kPage[] = R"report_page(@page@)report_page";
  return {kPage, sizeof kPage - 1};
}
]])
endblock()
target_sources(lab PRIVATE ${PROJECT_BINARY_DIR}/generated/report_page.cpp)
