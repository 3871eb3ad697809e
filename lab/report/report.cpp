#include "lab/report/report.hpp"

#include "lab/report/page.hpp"

namespace hc::lab {

std::string html_report(std::string_view results_json) {
  constexpr std::string_view kPlace = "{{results}}";
  const auto page = report_page();
  const auto place = page.find(kPlace);
  std::string html(page.substr(0, place));
  // Only "<" can end or derail a script element. JSON has it only in strings, where the escape means the
  // same.
  for (const char c : results_json) {
    if (c == '<') {
      html += "\\u003c";
    } else {
      html += c;
    }
  }
  return html.append(page.substr(place + kPlace.size()));
}

}  // namespace hc::lab
