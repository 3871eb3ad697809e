#include "base/descriptors.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <system_error>

namespace hc {
namespace {

constexpr rlim_t kLargestReserve = 64;

rlim_t reserve_within(const rlimit& limit) { return std::min(kLargestReserve, limit.rlim_max / 4); }
rlim_t ordinary_within(const rlimit& limit) { return limit.rlim_max - reserve_within(limit); }

rlimit descriptor_limits() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit;
}

/// Moves the soft limit as the users of the reserve come and go.
class SoftLimit {
 public:
  static SoftLimit& instance() {
    static SoftLimit only;
    return only;
  }

  void claim() {
    const std::lock_guard lock(mutex_);
    is_claimed_ = true;
    set(ordinary_within(descriptor_limits()));
  }

  void keep_back() {
    const std::lock_guard lock(mutex_);
    if (!is_claimed_ || is_raised()) return;
    if (const rlimit limit = descriptor_limits(); limit.rlim_cur > ordinary_within(limit))
      set(ordinary_within(limit));
  }

  void add_users(DescriptorReserve::For user, int count) {
    const std::lock_guard lock(mutex_);
    const rlimit limit = descriptor_limits();
    if (!is_raised()) usual_ = limit.rlim_cur;
    (user == DescriptorReserve::For::disk ? disk_users_ : admin_users_) += count;
    const rlim_t raised = limit.rlim_max - (disk_users_ != 0 ? 0 : reserve_within(limit) / 2);
    set(is_raised() ? std::max(raised, usual()) : usual());
  }

  bool is_raised() const { return admin_users_ + disk_users_ != 0; }
  rlim_t usual() const { return usual_; }

 private:
  static void set(rlim_t soft) {
    rlimit limit = descriptor_limits();
    limit.rlim_cur = std::min(soft, limit.rlim_max);
    setrlimit(RLIMIT_NOFILE, &limit);
  }

  std::mutex mutex_;
  bool is_claimed_ = false;
  std::atomic<int> admin_users_ = 0;
  std::atomic<int> disk_users_ = 0;
  /// The soft limit to go back to when the last user of the reserve has finished.
  std::atomic<rlim_t> usual_ = 0;
};

}  // namespace

void claim_descriptors() { SoftLimit::instance().claim(); }
void keep_descriptors_back() { SoftLimit::instance().keep_back(); }
std::uint64_t ordinary_descriptors() { return ordinary_within(descriptor_limits()); }

bool would_draw_on_reserve(int open) {
  const SoftLimit& limit = SoftLimit::instance();
  if (!limit.is_raised()) return false;
  const int next = fcntl(open, F_DUPFD_CLOEXEC, 0);  // NOLINT(*-vararg)
  if (next >= 0) close(next);
  return next < 0 || static_cast<rlim_t>(next) >= limit.usual();
}

DescriptorReserve::DescriptorReserve(For user) : user_(user) { SoftLimit::instance().add_users(user_, 1); }

DescriptorReserve::~DescriptorReserve() {
  const int error = errno;
  SoftLimit::instance().add_users(user_, -1);
  errno = error;
}

std::string describe_descriptor_limit() {
  const rlimit limit = descriptor_limits();
  return fmt::format("the limit of {} open files (ulimit -n, or LimitNOFILE under systemd)",
                     limit.rlim_cur < ordinary_within(limit) ? limit.rlim_cur : limit.rlim_max);
}

std::string with_descriptor_limit(std::string_view message) {
  const auto says = [&](std::string_view words) { return message.find(words) != std::string_view::npos; };
  const bool needs_it = says(std::generic_category().message(EMFILE)) &&
                        !says(std::generic_category().message(ENFILE)) && !says("LimitNOFILE");
  return needs_it ? fmt::format("{}; raise {}", message, describe_descriptor_limit()) : std::string(message);
}

bool blames_shortage(std::string_view message) {
  return std::ranges::any_of(std::array{EMFILE, ENFILE, ENOMEM}, [&](int number) {
    return message.ends_with(std::generic_category().message(number));
  });
}

}  // namespace hc
