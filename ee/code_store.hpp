#pragma once

#include <deque>
#include <functional>
#include <map>
#include <vector>

#include "ee/context.hpp"

namespace hc::ee {

/// The code that a node has, by fingerprint, and the demand loading of code that it lacks. Each fingerprint
/// is asked of one neighbour at a time, however many capsules wait for it.
class CodeStore {
 public:
  /// Gets the code, or null if the code did not come.
  using Waiter = std::function<void(const CodePtr&)>;

  explicit CodeStore(Context& context);

  /// The store finds the code for as long as anything else holds it, and keeps the latest additions itself.
  void add(const CodePtr& code);
  CodePtr find(const Fingerprint& program) const;

  /// Asks `from` for the code, unless the code is on its way, and calls `waiter` later. Returns
  /// false, and never calls `waiter`, if too many are waiting.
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
  /// The size of `known_` at which the code that nobody keeps is next cleared out.
  std::size_t crowded_at_ = 0;
  std::deque<CodePtr> recent_;
  ByteCount recent_bytes_ = 0;
  std::map<Fingerprint, Wanted> wanted_;
  std::size_t parked_ = 0;
  Alarm alarm_;
};

}  // namespace hc::ee
