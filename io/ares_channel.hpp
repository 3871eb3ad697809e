// For this folder's sources only, like asio.hpp.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "io/asio.hpp"

namespace hc::io {

/// Asks DNS questions through c-ares, on a loop's thread. The system's resolver settings are read once, by
/// the constructor. Destroying the channel cancels its questions.
class AresChannel {
 public:
  /// What the name servers have said about the addresses of one name in one family.
  struct Reply {
    enum class Kind : std::uint8_t { addresses, no_address, no_such_name, failure, silence };
    Kind kind = Kind::failure;
    std::vector<asio::ip::address> addresses{};
    Duration lifetime{};
    /// The cause of a failure or a silence, in words.
    std::string problem{};
  };
  /// The search list of resolv.conf.
  struct Search {
    std::vector<std::string> domains;
    /// A name with this many dots is tried as it stands before the domains are.
    int dots = 1;
  };

  explicit AresChannel(Loop& loop);

  /// Why c-ares could not start. Unless this is empty, nothing else may be called.
  const std::string& problem() const;
  Search search() const;
  std::vector<asio::ip::address> find_in_hosts_file(const std::string& name) const;
  /// Asks for exactly this name. `done` is called from the loop, and may destroy the channel.
  void ask(const std::string& name, bool for_v6, std::function<void(Reply)> done);

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hc::io
