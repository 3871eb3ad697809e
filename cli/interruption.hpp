#pragma once

#include <csignal>

namespace hc::cli {

/// While an Interruption exists, SIGINT, SIGTERM and SIGHUP do not end the program, and calling the object
/// says whether one of them has come. There may be only one Interruption at a time.
class Interruption {
 public:
  Interruption() {
    handle_with([](int /*signal*/) { has_come = 1; });
  }
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() {
    handle_with(SIG_DFL);
    has_come = 0;
  }

  bool operator()() const { return has_come != 0; }

 private:
  static void handle_with(void (*handler)(int)) {
    // Under nohup, a hang-up stays ignored.
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
      if (std::signal(signal, handler) == SIG_IGN && signal == SIGHUP)
        static_cast<void>(std::signal(signal, SIG_IGN));
    }
  }

  static inline volatile std::sig_atomic_t has_come = 0;
};

}  // namespace hc::cli
