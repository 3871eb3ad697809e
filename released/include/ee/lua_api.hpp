// The one way in which a native program reaches whatever nodes gain after NodeApi and FullNodeApi.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "program.hpp"

namespace hopcache::ee {

/// The fields and methods of docs/lua-api.md, by their names there, for the length of one hook. A call throws
/// Error where Lua would raise one.
///
///   if (auto* lua = LuaApi::of(node); lua != nullptr && lua->has("hash"))
///     const Value number = lua->node("hash", {LuaApi::kCapsule, Value{std::int64_t{7}}}).at(0);
class LuaApi {
 public:
  using Argument = std::optional<Value>;
  /// The argument that stands for the hook's capsule.
  static constexpr std::nullopt_t kCapsule = std::nullopt;

  /// Null on a node of the first two releases.
  static LuaApi* of(NodeApi& node) { return dynamic_cast<LuaApi*>(&node); }

  /// Whether this node's release has a field or a method of this name.
  virtual bool has(std::string_view name) const = 0;
  /// The results of `node:name(arguments...)`, or the one value of the field `node.name`.
  virtual std::vector<Value> node(std::string_view name, const std::vector<Argument>& arguments) = 0;
  /// A field of the hook's capsule.
  virtual Value capsule(std::string_view name) = 0;

 protected:
  ~LuaApi() = default;
};

}  // namespace hopcache::ee
