#pragma once

#include <deque>
#include <map>

#include "extensions/api/proxy.hpp"
#include "extensions/proxy/encoder.hpp"

namespace hc::proxy {

/// Stands between an origin node and its servers, for the sites with `compress`. Bodies take turns, a short
/// piece at a time, and each side has its own credit.
class Compressor {
 public:
  using Send = std::function<void(ee::TransferId, ee::Capsule&&)>;

  Compressor(const ProxySetup& setup, Send to_node, Send to_server);

  /// For each request of such a site. It may change the request.
  void watch(ee::TransferId id, http::RequestPtr& request);
  /// Both return true if they have taken the capsule, and otherwise may have changed it.
  bool from_server(ee::TransferId id, ee::Capsule& capsule);
  bool from_node(ee::TransferId id, const ee::Capsule& capsule);

 private:
  struct Job {
    http::RequestPtr request;
    /// Null until the head has come. That is held until there is some of its body, so that a short one has a
    /// length.
    std::unique_ptr<Encoder> encoder{};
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
  std::deque<ee::TransferId> line_;
  io::Deferred working_;
  Alarm flushes_due_;
};

}  // namespace hc::proxy
