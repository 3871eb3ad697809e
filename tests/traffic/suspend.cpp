// Preloaded into a node, this makes it seem that the machine has been suspended: the clock that counts such
// time is ahead, and the steady one is not. It is ahead by a second for each byte of the file that SUSPENDED
// names.
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>
#include <ctime>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int clock_gettime(clockid_t clock, timespec* time) {
  const auto result = static_cast<int>(syscall(SYS_clock_gettime, clock, time));  // NOLINT(*-vararg)
  const char* file = std::getenv("SUSPENDED");  // NOLINT(concurrency-mt-unsafe)
  struct stat facts{};
  if (clock == CLOCK_BOOTTIME && file != nullptr && stat(file, &facts) == 0) time->tv_sec += facts.st_size;
  return result;
}
