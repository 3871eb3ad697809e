// The client shim: an application's way to put capsules into the overlay. See examples/shim.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "../ee/capsule.hpp"
#include "../overlay/mesh/testbed.hpp"

namespace hopcache::client {

struct Answer {
  http::ResponsePtr response;
  Duration age{};
  ee::NodeName answered_by;
  ee::Outcome outcome = ee::Outcome::fetched;
  /// From the node that was asked up to the last that the request reached.
  std::vector<ee::TraceHop> path;
};

struct Delivery {
  /// The node that delivered it.
  ee::NodeName from;
  ee::Value value;
  /// If this is set, it is why a capsule went no further at `from`, and there is no value.
  std::string fault;
};

/// A connection to one node. Its calls block, and throw Error when the node refuses or goes away.
class Shim {
 public:
  /// Connects to a node of the testbed, with the operator's credentials or else the user's token.
  Shim(const mesh::Testbed& testbed, std::string_view via);
  Shim(const Shim&) = delete;
  Shim& operator=(const Shim&) = delete;
  ~Shim();

  /// Injects a request capsule, and hands over the body as it comes. A `url` that is only a path, or that
  /// names an edge's listener, is for the default site. `on_head` may be empty.
  Answer get(std::string_view url, const std::function<void(std::string_view)>& on_body,
             const std::function<void(const Answer&)>& on_head = {}, http::Fields fields = {});

  /// The same, but `on_head` gets the whole capsule, with each node's account.
  void get_capsules(std::string_view url, const std::function<void(std::string_view)>& on_body,
                    const std::function<void(const ee::Data&)>& on_head, http::Fields fields);

  /// Injects a capsule of one of a Lua program's own types. The nodes fetch the code as they need it.
  void send(const ee::CodePtr& program, std::string type, ee::NodeName to, ee::Value notes = {},
            std::uint32_t budget = ee::kDefaultBudget);
  /// Receives what the program delivers at this node, without sending anything.
  void listen(const ee::CodePtr& program) { send(program, {}, {}); }
  /// The next delivery, or nothing if none comes in time.
  std::optional<Delivery> receive(Duration timeout);

 private:
  class Connection;
  std::unique_ptr<Connection> connection_;
  // These are not in use. Programs have been built against their layout.
  std::vector<std::string> listener_hosts_;
  Duration patience_{};
  std::uint64_t last_transfer_ = 0;
};

}  // namespace hopcache::client
