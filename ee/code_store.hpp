#pragma once

#include <deque>
#include <functional>
#include <map>
#include <vector>

#include "ee/context.hpp"

namespace hc::ee {

/// The programs whose code a node has, and the demand loading of those that it lacks.
class CodeStore {
 public:
  /// Gets the code, or null if it did not come.
  using Waiter = std::function<void(const CodePtr&)>;

  explicit CodeStore(Context& context);

  /// Keeps the code while anyone else does, and for a while after.
  void add(const CodePtr& code);
  CodePtr find(const Fingerprint& program) const;

  /// Asks `from` for the code, unless it has been asked for already, and calls `waiter` later. Returns
  /// false, and never calls it, if too many are waiting.
  bool fetch(const Fingerprint& program, FaceId from, Waiter waiter);

  void on_request(FaceId from, const CodeRequest& request) const;
  void on_reply(FaceId from, const CodeReply& reply);

 private:
  struct Wanted {
    FaceId asked;
    Time deadline;
    std::vector<Waiter> waiters;
  };

  void wake(Fingerprint program, const CodePtr& code);
  void expire();

  Context& context_;
  std::map<Fingerprint, std::weak_ptr<const Code>> known_;
  /// The size of `known_` at which the code that nobody keeps is next cleared out of it.
  std::size_t crowded_at_ = 0;
  std::deque<CodePtr> recent_;
  ByteCount recent_bytes_ = 0;
  std::map<Fingerprint, Wanted> wanted_;
  std::size_t parked_ = 0;
  Alarm alarm_;
};

}  // namespace hc::ee
