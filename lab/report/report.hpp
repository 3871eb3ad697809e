#pragma once

#include <string>
#include <string_view>

namespace hc::lab {

/// One HTML page that needs no other file and no network, and draws the results in the browser.
/// `results_json` is UTF-8, in the form that web/report/results.js describes; given anything else, the page
/// says that it cannot read the results. Whatever their strings hold is shown as text.
std::string html_report(std::string_view results_json);

}  // namespace hc::lab
