#pragma once

#include <optional>

#include "base/outbox.hpp"
#include "http/fields.hpp"
#include "pages/page.hpp"

namespace hc::proxy {

/// An HTTP/1 connection or an HTTP/2 stream, as a ClientExchange sees it. A transport frames responses in its
/// own version of HTTP, and only queues what it is given.
class ClientTransport {
 public:
  /// Takes a head in the form of HTTP/1.1, less its framing. `end_interim` or `end_head` completes the head.
  virtual Outbox& head_out() = 0;
  virtual void end_interim() = 0;
  /// `length` is declared even if no body follows, as in the answer to HEAD.
  virtual void end_head(unsigned status, std::optional<ByteCount> length, bool has_body) = 0;
  virtual void write_body(const Bytes& bytes, bool is_last, const http::Fields& trailers) = 0;
  /// Whether a body of a declared length may be written as spans of files.
  virtual bool takes_files() const { return false; }
  virtual void write_span(FileSpan&& /*span*/) {}
  /// Writes the whole body of a page that is in memory, which ends the response.
  virtual void write_page(const pages::PagePtr& page) = 0;
  /// Ends a body that cannot be finished, in such a way that the client can tell.
  virtual void break_off() = 0;
  /// The node will take this many more bytes of the request's body.
  virtual void on_upload_credit(ByteCount bytes) = 0;
  /// The request has been logged, and its head is no longer needed.
  virtual void on_request_end() = 0;
  /// Called after each capsule from the node and each read from the disk. May destroy the exchange.
  virtual void on_progress() = 0;

 protected:
  ~ClientTransport() = default;
};

}  // namespace hc::proxy
