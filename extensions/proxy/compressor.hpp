#pragma once

#include <deque>
#include <map>

#include "extensions/api/proxy.hpp"
#include "extensions/proxy/encoder.hpp"

namespace hc::proxy {

/// Compresses responses on their way from a server to the node, for the sites with `compress`. Each
/// ServerPool has one, on its own thread. Bodies take turns, a short piece at a time. The server's credit is
/// counted in plain bytes, and the node's in compressed ones.
class Compressor {
 public:
  using Send = std::function<void(ee::TransferId, ee::Capsule&&)>;

  Compressor(const ProxySetup& setup, Send to_node, Send to_server);

  /// Call this for each request of such a site. It puts the server's own validators in place of coded ETags.
  void watch(ee::TransferId id, http::RequestPtr& request);
  /// Each returns true if the compressor has taken the capsule, and false if the caller must pass it on.
  /// `from_server` may have changed the capsule even then.
  bool from_server(ee::TransferId id, ee::Capsule& capsule);
  bool from_node(ee::TransferId id, const ee::Capsule& capsule);

 private:
  /// One watched request, until its response has ended or turns out not to be compressed.
  struct Job {
    http::RequestPtr request;
    /// Null until the response's head has come.
    std::unique_ptr<Encoder> encoder{};
    /// Held back until there is some output, so that a short body can be given a length.
    std::optional<ee::Data> head{};
    std::deque<Bytes> input{};
    bool has_all_input = false;
    http::Fields trailers{};
    std::string output{};
    bool has_all_output = false;
    /// When what the encoder holds must go out, because the server has paused.
    Time flush_due = Time::max();
    ByteCount credit = ee::kInitialCredit;
    bool is_in_line = false;
  };

  bool on_head(ee::TransferId id, Job& job, ee::Data& data);
  void take(ee::TransferId id, Job& job, ee::Body&& body);
  void line_up(ee::TransferId id, Job& job);
  void work();
  void encode(ee::TransferId id, Job& job);
  void send(ee::TransferId id, Job& job, bool is_flushed);
  void flush_overdue();
  void end(ee::TransferId id);

  const ProxySetup& setup_;
  Send to_node_;
  Send to_server_;
  std::map<ee::TransferId, Job> jobs_;
  std::size_t encoders_ = 0;
  /// The jobs that wait for a turn. Some may have ended since they joined.
  std::deque<ee::TransferId> line_;
  io::Deferred working_;
  Alarm flushes_due_;
};

}  // namespace hc::proxy
