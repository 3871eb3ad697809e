#pragma once

#include <cstddef>
#include <functional>
#include <stop_token>

#include "base/allowance.hpp"

namespace hc::lab {

/// Calls `work` with each number below `count`, starting them in order, on up to `jobs` threads; `job`
/// numbers the thread. After an exception no more calls start, and those under way are asked to `stop`. The
/// first exception is thrown again once all have ended.
void on_cores(
    std::size_t count, std::size_t jobs,
    const std::function<void(std::size_t number, std::size_t job, const std::stop_token& stop)>& work);

}  // namespace hc::lab
