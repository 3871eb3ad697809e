#pragma once

#include <memory>
#include <utility>

namespace hc {

/// Lets a call that comes later find out whether the object that asked for it is still there.
class Lifeline {
 public:
  Lifeline() = default;
  Lifeline(const Lifeline&) = delete;
  Lifeline& operator=(const Lifeline&) = delete;

  /// The same call, but it does nothing once this has gone. It is for the node's thread.
  template <class Call>
  auto guarded(Call call) const {
    return [alive = std::weak_ptr(alive_), call = std::move(call)](auto&&... arguments) {
      if (!alive.expired()) call(std::forward<decltype(arguments)>(arguments)...);
    };
  }

  /// A job for a Folder, which runs `work` where it is, and then `done` with its result on the node's thread.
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
