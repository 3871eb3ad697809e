#pragma once

#include <string_view>

namespace hc::lab {

/// web/report/page.html with its styles and scripts filled in, but no results. The build generates it.
std::string_view report_page();

}  // namespace hc::lab
