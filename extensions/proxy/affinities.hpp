#pragma once

#include <string>
#include <string_view>

#include "base/bounded_table.hpp"
#include "http/message.hpp"

namespace hc::proxy {

/// Remembers which server has given each large page. Servers of one site often have ETags of their own for
/// the same file, so the parts of a page fit together only if one server gives them all. A server is named by
/// its address. The pages that were asked for longest ago are forgotten first, and one thread calls at a
/// time.
class Affinities {
 public:
  /// Whether `note_answer` has any use for this answer. It needs no lock.
  static bool concerns(const http::Request& request, const http::Response& answer);

  /// The server that should get this request. Empty if any will do. The view lasts until the next call.
  std::string_view server_for(const http::Request& request);
  /// The same, but only the server that has given the version which the request's conditions name.
  std::string_view giver_of_version(const http::Request& request);
  /// The request goes to this server, which is not the one that `server_for` gave.
  void note_choice(const http::Request& request, std::string_view server);
  void note_answer(const http::Request& request, const http::Response& answer, std::string_view server);

 private:
  struct Affinity {
    std::string server;
    /// True once the server has given an answer that caches keep. Until then only ranges follow the affinity,
    /// so that the downloads of a page that is never cached still share the servers.
    bool is_cached = false;
  };

  /// The page's affinity, if the request should follow it.
  Affinity* binding(const http::Request& request);

  BoundedTable<Affinity> by_page_{kMiB};
  /// By the page and a validator, for the rest of a version and for its validation.
  BoundedTable<std::string> by_version_{kMiB};
};

}  // namespace hc::proxy
