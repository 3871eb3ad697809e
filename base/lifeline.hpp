#pragma once

#include <memory>
#include <utility>

namespace hc {

/// A member that cancels its owner's pending callbacks when the owner is destroyed. The guarded calls must
/// run on the thread that destroys the owner.
class Lifeline {
 public:
  Lifeline() = default;
  Lifeline(const Lifeline&) = delete;
  Lifeline& operator=(const Lifeline&) = delete;

  /// Wraps `call` so that it does nothing once the lifeline has been destroyed.
  template <class Call>
  auto guarded(Call call) const {
    return [alive = std::weak_ptr(alive_), call = std::move(call)](auto&&... arguments) {
      if (!alive.expired()) call(std::forward<decltype(arguments)>(arguments)...);
    };
  }

  /// Makes a job for a Folder. The job runs `work` on the folder's thread, and then `done`, with the result,
  /// on the node's thread. Only `done` is guarded.
  template <class Threads, class Work, class Done>
  auto round_trip(Threads& folder, Work work, Done done) const {
    return [&folder, work = std::move(work), done = guarded(std::move(done))]() mutable {
      folder.back([done = std::move(done), result = work()]() mutable { done(std::move(result)); });
    };
  }

 private:
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace hc
