#pragma once

#include <cstddef>
#include <functional>

namespace hc::lab {

/// Under Slurm or taskset, fewer than the machine has.
unsigned usable_cores();

/// Calls `work` with each number below `count`, in order of starting, on up to `jobs` threads. It is also
/// told which of them it runs on. After an exception no more are started, and that is thrown again.
void on_cores(std::size_t count, std::size_t jobs,
              const std::function<void(std::size_t number, std::size_t job)>& work);

}  // namespace hc::lab
