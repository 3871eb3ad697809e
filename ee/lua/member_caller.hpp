#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ee/program.hpp"

namespace hc::ee::lua {

class Sandbox;

/// Gives a native program the fields and methods of the Lua API by name, so that a new one needs no C++
/// interface. It makes a sandbox at its first call, and keeps nothing else between calls.
class MemberCaller {
 public:
  /// An argument without a value stands for the hook's capsule.
  using Argument = std::optional<Value>;

  /// `file` names the program in messages.
  explicit MemberCaller(std::string file);
  MemberCaller(const MemberCaller&) = delete;
  MemberCaller& operator=(const MemberCaller&) = delete;
  ~MemberCaller();

  /// Whether the node, or the capsule of some hook, has a member of this name.
  static bool knows(std::string_view name);

  /// Calls a method of the node, or reads a field of it. Both throw Error where Lua would raise one.
  std::vector<Value> of_node(Invocation& call, std::string_view name, std::span<const Argument> arguments);
  Value of_capsule(Invocation& call, std::string_view name);

 private:
  struct Use;
  std::vector<Value> run(Invocation& call, Use use);

  std::string file_;
  std::unique_ptr<Sandbox> sandbox_;
};

}  // namespace hc::ee::lua
