// The client shim: an application's way to put capsules into the overlay. See examples/shim.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "ee/capsule.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::client {

/// A value that a program has handed to the shim, or word of a capsule that failed.
struct Delivery {
  ee::NodeName from;
  ee::Value value;
  /// Why a capsule went no further at `from`. With a fault there is no value.
  std::string fault;
};

/// The GET that an edge would make of a URL. `edges` is as for `host_in_key`. Throws Error.
http::RequestPtr request_for(std::string_view url, const std::vector<std::string>& edges,
                             http::Fields fields);
inline Duration longest_wait_for_head(const ee::Limits& limits) {
  return limits.collapse_timeout + limits.connect_timeout + 2 * limits.server_timeout;
}

/// A connection to one node, for one thread at a time. Calls block, and throw Error when the node refuses or
/// goes away.
class Shim {
 public:
  /// Connects to a node of the testbed, with the operator's credentials or else the user's token.
  Shim(const config::Testbed& testbed, std::string_view via);
  Shim(const Shim&) = delete;
  Shim& operator=(const Shim&) = delete;
  ~Shim();

  /// Injects a request capsule, and hands over the body as it comes. A `url` that is only a path, or that
  /// names an edge's listener, is for the default site. Returns the data capsule that had the response's
  /// head, with each node's trace and account. `on_head`, which may be empty, gets that capsule before the
  /// body.
  ee::Data get(std::string_view url, const std::function<void(std::string_view)>& on_body,
               const std::function<void(const ee::Data&)>& on_head = {}, http::Fields fields = {});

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
  std::vector<std::string> listener_hosts_;
  Duration patience_;
  std::uint64_t last_transfer_ = 0;
};

}  // namespace hc::client
