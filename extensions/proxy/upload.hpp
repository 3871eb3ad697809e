#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "ee/capsule.hpp"

namespace hc::proxy {

/// A request's body as far as it has come from the client, and the credit that the client has been given. A
/// copy of the bytes is kept until `stop_keeping`, so that the body can be sent on a connection that is made
/// later.
class Upload {
 public:
  void add(const ee::Body& body);
  /// Lets go of the copy. The rest of the body is only counted.
  void stop_keeping();
  /// Counts the size of the copy in `gauge` for as long as the copy is kept. The gauge must outlive the
  /// upload.
  void charge_to(std::atomic<ByteCount>& gauge);

  ByteCount size() const { return size_; }
  bool is_complete() const { return is_complete_; }
  bool is_kept() const { return is_kept_; }
  bool has_trailers() const { return !trailers_.empty(); }
  /// The body so far. Call this only while `is_kept`.
  std::vector<ee::Body> pieces() const;

  /// The credit that is worth giving the client now, which then counts as given; often 0.
  ByteCount take_credit();

 private:
  struct Refund {
    ByteCount bytes;
    void operator()(std::atomic<ByteCount>* gauge) const { *gauge -= bytes; }
  };

  void charge();

  std::vector<Bytes> blocks_;
  /// Small pieces are joined here, since each block costs memory of its own.
  std::string tail_;
  http::Fields trailers_;
  ByteCount size_ = 0;
  ByteCount credit_given_ = 0;
  bool is_complete_ = false;
  bool is_kept_ = true;
  std::unique_ptr<std::atomic<ByteCount>, Refund> charge_{nullptr, Refund{0}};
};

}  // namespace hc::proxy
