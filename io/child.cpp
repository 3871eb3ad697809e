#include "io/child.hpp"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "base/error.hpp"
#include "base/file.hpp"
#include "io/descriptor.hpp"

namespace hc::io {
namespace {

// NOLINTBEGIN(*-vararg, *-const-cast, cert-err33-c): these are the system's interfaces
pid_t start(const std::vector<std::string>& arguments, int output, int errors) {
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) pointers.push_back(const_cast<char*>(argument.c_str()));
  pointers.push_back(nullptr);

  // Until the child has its own program, a signal would run the parent's handler in it.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const pid_t parent = getpid();
  const pid_t pid = fork();
  if (pid == 0) {
    for (const int number : {SIGTERM, SIGINT, SIGHUP}) std::signal(number, SIG_DFL);
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (output >= 0) dup2(output, STDOUT_FILENO);
    if (errors >= 0) dup2(errors, STDERR_FILENO);
    if (getppid() == parent) execvp(pointers[0], pointers.data());
    _exit(127);
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  if (pid < 0) throw Error("cannot start " + arguments[0] + ": " + last_system_error());
  return pid;
}

Descriptor watch(pid_t pid) { return Descriptor(static_cast<int>(syscall(SYS_pidfd_open, pid, 0))); }
// NOLINTEND(*-vararg, *-const-cast, cert-err33-c)

}  // namespace

Child::Child(const std::vector<std::string>& arguments, int output, int errors)
    : pid_(start(arguments, output, errors)) {}

void Child::signal(int number) {
  if (!status()) kill(pid_, number);
}

std::optional<int> Child::status() {
  int raw = 0;
  if (!status_ && waitpid(pid_, &raw, WNOHANG) == pid_)
    status_ = WIFEXITED(raw) ? WEXITSTATUS(raw) : 128 + WTERMSIG(raw);
  return status_;
}

std::optional<int> Child::wait(Duration timeout) {
  constexpr int kLongestSleepMs = 20;  // on a kernel without pidfd, the poll only sleeps
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  const Descriptor process = status() ? Descriptor() : watch(pid_);
  while (!status() && std::chrono::steady_clock::now() < deadline) {
    pollfd ended{process.get(), POLLIN, 0};
    poll(&ended, 1, kLongestSleepMs);
  }
  return status();
}

int Child::stop(Duration patience) {
  signal(SIGTERM);
  if (!wait(patience)) signal(SIGKILL);
  return wait(std::chrono::minutes(1)).value_or(128 + SIGKILL);
}

}  // namespace hc::io
