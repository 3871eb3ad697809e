#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "ee/capsule.hpp"
#include "io/loop.hpp"

namespace hc::proxy {

/// Takes capsules from any thread to a handler on one loop, in order and in batches. Only credit and the
/// limit on transfers bound the queue. The loop must have stopped before the mailbox is destroyed.
class Mailbox {
 public:
  Mailbox(io::Loop& loop, std::function<void(ee::Envelope&&)> handler)
      : loop_(loop), handler_(std::move(handler)) {}

  void put(ee::Envelope&& envelope) {
    const std::lock_guard lock(mutex_);
    waiting_.push_back(std::move(envelope));
    if (waiting_.size() == 1) loop_.post([this] { deliver(); });
  }

 private:
  void deliver() {
    {
      const std::lock_guard lock(mutex_);
      delivering_.swap(waiting_);
    }
    for (ee::Envelope& envelope : delivering_) handler_(std::move(envelope));
    delivering_.clear();
  }

  io::Loop& loop_;
  std::function<void(ee::Envelope&&)> handler_;
  std::mutex mutex_;
  std::vector<ee::Envelope> waiting_;
  std::vector<ee::Envelope> delivering_;
};

}  // namespace hc::proxy
