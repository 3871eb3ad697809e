#include "io/http_writer.hpp"

#include <array>
#include <boost/beast/http/status.hpp>
#include <charconv>

namespace hc::io {

void write_number(Outbox& out, std::uint64_t number, int base) {
  std::array<char, 20> digits{};
  out.append(std::string_view(digits.data(), std::to_chars(digits.begin(), digits.end(), number, base).ptr));
}

void write_status_line(Outbox& out, unsigned status, std::string_view reason) {
  out.append("HTTP/1.1 ");
  write_number(out, status);
  out.append(" ");
  out.append(reason);
  out.append("\r\n");
}

void write_content_length(Outbox& out, std::uint64_t length) {
  out.append("Content-Length: ");
  write_number(out, length);
  out.append("\r\n");
}

void write_chunk(Outbox& out, const Bytes& bytes) {
  if (bytes.empty()) return;
  write_number(out, bytes.size(), 16);
  out.append("\r\n");
  out.append(bytes);
  out.append("\r\n");
}

void write_last_chunk(Outbox& out, const http::Fields& trailers) {
  out.append("0\r\n");
  out.append(trailers.wire());
  out.append("\r\n");
}

http::Date date_now() { return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()); }

std::string_view reason_for(unsigned status) {
  return boost::beast::http::obsolete_reason(boost::beast::http::int_to_status(status));
}

}  // namespace hc::io
