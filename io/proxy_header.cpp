#include "io/proxy_header.hpp"

#include <arpa/inet.h>

#include <array>
#include <boost/asio/posix/basic_stream_descriptor.hpp>

#include "base/network.hpp"
#include "io/asio.hpp"

namespace hc::io {
namespace {

using HeaderState = ProxyHeader::State;

constexpr std::string_view kVersion1 = "PROXY ";
constexpr std::string_view kVersion2("\r\n\r\n\0\r\nQUIT\n", 12);
constexpr std::size_t kLargestHeader = 4096;

unsigned byte_at(std::string_view bytes, std::size_t at) { return static_cast<unsigned char>(bytes.at(at)); }
std::size_t length_at(std::string_view bytes, std::size_t at) {
  return byte_at(bytes, at) << 8U | byte_at(bytes, at + 1);
}

ProxyHeader parse_version_1(std::string_view input) {
  constexpr std::size_t kLongestLine = 107;
  const auto end = input.substr(0, kLongestLine).find("\r\n");
  if (end == std::string_view::npos)
    return {input.size() < kLongestLine ? HeaderState::incomplete : HeaderState::malformed};
  const std::string_view line = input.substr(kVersion1.size(), end - kVersion1.size());
  if (line.starts_with("UNKNOWN")) return {HeaderState::whole, end + 2};
  if (!line.starts_with("TCP4 ") && !line.starts_with("TCP6 ")) return {HeaderState::malformed};
  const std::string_view client = line.substr(5, line.find(' ', 5) - 5);
  const bool is_address = client.find_first_not_of("0123456789abcdefABCDEF.:") == std::string_view::npos &&
                          read_ip_address(client);
  if (!is_address || std::ranges::count(line, ' ') != 4) return {HeaderState::malformed};
  return {HeaderState::whole, end + 2, std::string(client)};
}

ProxyHeader parse_version_2(std::string_view input) {
  constexpr std::size_t kFixed = 16;
  constexpr unsigned kLocal = 0x20;
  constexpr unsigned kProxied = 0x21;
  constexpr unsigned kTlsEntry = 0x20;
  if (input.size() < kFixed) return {};
  ProxyHeader header{HeaderState::whole, kFixed + length_at(input, 14)};
  const unsigned command = byte_at(input, 12);
  if ((command != kLocal && command != kProxied) || header.size > kLargestHeader)
    return {HeaderState::malformed};
  if (input.size() < header.size) return {};
  const unsigned family = byte_at(input, 13) >> 4U;
  if (command == kLocal || (family != 1 && family != 2)) return header;

  std::string_view rest = input.substr(kFixed, header.size - kFixed);
  const std::size_t addresses = family == 1 ? 12 : 36;
  if (rest.size() < addresses) return {HeaderState::malformed};
  std::array<char, INET6_ADDRSTRLEN> text{};
  header.client = inet_ntop(family == 1 ? AF_INET : AF_INET6, rest.data(), text.data(), text.size());
  for (rest.remove_prefix(addresses); rest.size() > 3;
       rest.remove_prefix(std::min(3 + length_at(rest, 1), rest.size())))
    header.was_secure |= byte_at(rest, 0) == kTlsEntry && (byte_at(rest, 3) & 1U) != 0;
  return header;
}

/// It only peeks, since whatever follows the header is for a Channel to read.
class HeaderWait : public std::enable_shared_from_this<HeaderWait> {
 public:
  HeaderWait(Loop& loop, Accepted accepted, Time deadline, bool is_required,
             std::function<void(Accepted, std::string_view)> done)
      : accepted_(std::move(accepted)),
        socket_(loop.impl().context.get_executor(), accepted_.socket.release()),
        done_(std::move(done)),
        loop_(loop),
        is_required_(is_required),
        time_out_(loop, [this] { finish(false, {}); }) {
    time_out_.ring_by(deadline);
  }

  void wait() {
    socket_.async_wait(asio::posix::descriptor_base::wait_read,
                       [self = shared_from_this()](ErrorCode) { self->look(); });
  }

 private:
  void look() {
    constexpr Duration kPause = std::chrono::milliseconds(5);
    if (!done_) return;
    std::array<char, kLargestHeader> bytes{};
    const ssize_t size = recv(socket_.native_handle(), bytes.data(), bytes.size(), MSG_PEEK);
    if (size < 0 && errno == EAGAIN) return wait();
    if (size <= 0) return finish(false, {});
    const ProxyHeader header = parse_proxy_header({bytes.data(), static_cast<std::size_t>(size)});
    if (header.state == HeaderState::malformed) return finish(false, "sent a malformed PROXY header");
    if (header.state == HeaderState::absent && is_required_)
      return finish(false, "sent no PROXY header, and require_proxy_header is set");
    // The socket stays readable, so only time can tell when the rest has come.
    if (header.state == HeaderState::incomplete)
      return loop_.call_at(loop_.now() + kPause, [self = shared_from_this()] { self->look(); });
    accepted_.proxied_client = header.client;
    accepted_.was_secure = header.was_secure;
    finish(header.size == 0 || recv(socket_.native_handle(), bytes.data(), header.size, 0) ==
                                   static_cast<ssize_t>(header.size),
           {});
  }

  void finish(bool goes_on, std::string_view problem) {
    if (!done_) return;
    Descriptor socket(socket_.release());
    if (goes_on) accepted_.socket = std::move(socket);
    std::exchange(done_, nullptr)(std::move(accepted_), problem);
  }

  Accepted accepted_;
  asio::posix::basic_stream_descriptor<Executor> socket_;
  std::function<void(Accepted, std::string_view)> done_;
  Loop& loop_;
  bool is_required_;
  Alarm time_out_;
};

}  // namespace

ProxyHeader parse_proxy_header(std::string_view input) {
  if (input.starts_with(kVersion1)) return parse_version_1(input);
  if (input.starts_with(kVersion2)) return parse_version_2(input);
  return {kVersion1.starts_with(input) || kVersion2.starts_with(input) ? HeaderState::incomplete
                                                                       : HeaderState::absent};
}

void take_proxy_header(Loop& loop, Accepted accepted, Time deadline, bool is_required,
                       std::function<void(Accepted, std::string_view)> done) {
  std::make_shared<HeaderWait>(loop, std::move(accepted), deadline, is_required, std::move(done))->wait();
}

}  // namespace hc::io
