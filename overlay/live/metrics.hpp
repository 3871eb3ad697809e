#pragma once

#include <string>
#include <string_view>

#include "overlay/status/status.hpp"

namespace hc::live {

inline constexpr std::string_view kMetricsType = "text/plain; version=0.0.4; charset=utf-8";

/// A node's status, and what this process takes of the machine, in Prometheus's text format.
/// docs/watching.md lists the metrics.
std::string metrics_text(const status::Status& status);

}  // namespace hc::live
