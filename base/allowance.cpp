#include "base/allowance.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

namespace hc {
namespace {

namespace fs = std::filesystem;

/// A limit that is not set reads "max" or -1, or has no file.
void apply_group(const fs::path& group, Allowance& allowance) {
  for (const char* file : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
    if (ByteCount limit = 0; std::ifstream(group / file) >> limit)
      allowance.memory = std::min(allowance.memory, limit);
  }
  std::int64_t quota = 0;
  std::int64_t period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (quota > 0 && period > 0)
    allowance.cores =
        static_cast<unsigned>(std::min<std::int64_t>(allowance.cores, (quota - 1) / period + 1));
}

}  // namespace

unsigned usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<unsigned>(CPU_COUNT(&cores)) : 1;
}

// A container may see its own group at the top of the mount, and yet be told the host's path to it. So every
// folder on the way counts, and those that are missing do no harm.
Allowance read_allowance(const fs::path& root) {
  Allowance allowance{static_cast<ByteCount>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)),
                      usable_cores()};
  const fs::path mounts = root / "sys/fs/cgroup";
  apply_group(mounts, allowance);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    fs::path group = mounts / controllers;
    apply_group(group, allowance);
    for (const fs::path& step : fs::path(path).relative_path()) apply_group(group /= step, allowance);
  }
  return allowance;
}

}  // namespace hc
