#include "io/channel.hpp"

#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstring>
#include <optional>

#include "io/dialer.hpp"
#include "io/input_buffer.hpp"
#include "io/socket.hpp"
#include "io/splicer.hpp"
#include "io/tls_stream.hpp"

namespace hc::io {
namespace {

/// Clearing the lists for a long write would cost a short one more than all else that it does here.
constexpr std::size_t kPiecesOfHit = 2;
constexpr std::size_t kMostPiecesInWrite = 64;
/// A reader who takes a body as fast as it is written leaves the other connections a turn after this much.
constexpr std::size_t kLongestBurst = 4 * kMiB;
constexpr std::size_t kLeastPaused = 32 * kKiB;
constexpr int kFlags = MSG_NOSIGNAL | MSG_DONTWAIT;

}  // namespace

/// Shared with the operations under way, which may outlast the Channel.
struct Channel::Impl final : Socket::Waiter, std::enable_shared_from_this<Impl> {
  Impl(Loop& loop, Owner& given_owner, std::size_t limit)
      : socket(loop.impl().context), owner(&given_owner), input_limit(limit) {}

  void start(Descriptor connection) {
    ErrorCode error;
    // Asio keeps the family only for calls that are not made here. If this fails, so does the first read.
    std::ignore = socket.assign(Tcp::v4(), connection.get(), error);
    if (!error) connection.release();
    ErrorCode ignored;
    std::ignore = socket.set_option(Tcp::no_delay(true), ignored);
    const int on = 1;
    ::setsockopt(socket.native_handle(), IPPROTO_TCP, TCP_INQ, &on, sizeof on);
    connected = true;
    if (tls) tls->attach(socket.native_handle());
    socket.await_input(shared_from_this());
  }

  void on_dialled(Descriptor connection, const std::string& problem) {
    const auto self = shared_from_this();
    spare_reached = dialer->spare_reached();  // NOLINT(*-unchecked-optional-access): the dialer calls this
    dialer.reset();
    if (connection.get() < 0) return std::exchange(owner, nullptr)->on_error(problem);
    start(std::move(connection));
    if (tls) return on_ready();
    write();
    owner->on_connected();
  }

  tcp_info facts() {
    tcp_info info{};
    socklen_t size = sizeof info;
    ::getsockopt(socket.native_handle(), IPPROTO_TCP, TCP_INFO, &info, &size);
    return info;
  }

  /// Clears `readable` if that has emptied the socket, which spares a read that would find nothing.
  ssize_t receive(std::span<char> room) {
    iovec piece{room.data(), room.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    msghdr message{
        .msg_iov = &piece, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
    const ssize_t size = ::recvmsg(socket.native_handle(), &message, MSG_DONTWAIT);
    int left = 1;  // the end of the input counts as a byte
    if (const cmsghdr* hint = CMSG_FIRSTHDR(&message); size > 0 && hint != nullptr)
      std::memcpy(&left, CMSG_DATA(hint), sizeof left);
    // The hint says nothing of a reset that came along with these bytes. Whoever is asked something will meet
    // that when it answers; any other has to read on.
    const bool is_question = !is_caller && !std::exchange(owes_answer, true);
    readable = size > 0 ? left != 0 || !is_question : size < 0 && errno == EINTR;
    return size;
  }

  /// Stands in for `receive`, and carries on the handshake. It may call the owner.
  ssize_t decrypt(std::span<char> room) {
    using Status = TlsStream::Status;
    const bool was_established = tls->is_established();
    const auto [size, status] = tls->read(room);
    // An end or a failure is met again by the next read, once these bytes have been handed over.
    readable = status != Status::blocked && (size != 0 || status == Status::more);
    const bool is_new = !was_established && tls->is_established();
    const bool had_output = !output.empty();
    if (is_new || !tls->sealed().empty()) write();
    if (size == 0 && status == Status::failed) {
      std::exchange(owner, nullptr)->on_error(tls->problem());
    } else if (is_new && is_caller) {
      owner->on_connected();
    } else if (had_output && output.empty()) {
      owner->on_written();
    }
    errno = EAGAIN;
    return size != 0 || status == Status::ended ? static_cast<ssize_t>(size) : -1;
  }

  void on_ready() override {
    readable = true;
    read();
  }

  void read_soon() {
    if (std::exchange(read_is_due, true)) return;
    asio::post(socket.get_executor(), [self = shared_from_this()] {
      self->read_is_due = false;
      if (self->readable) self->read();
    });
  }

  /// Large pieces come one to a read. Taking several in a turn lets what they cause share its writes.
  void read() {
    constexpr int kMostLargePieces = 8;
    for (int pieces = 1; read_once(); ++pieces) {
      if (!readable) return socket.await_input(shared_from_this());
      if (!input.is_shared() || pieces == kMostLargePieces) return read_soon();
    }
  }

  /// Returns whether more may come.
  bool read_once() {
    if (owner == nullptr) return false;
    if (input_ended || input.unread().size() >= input_limit || largest_read == 0) {
      report_write_error();
      return false;
    }
    const std::span<char> all_room = input.make_room();
    const std::span<char> room = all_room.first(std::min(all_room.size(), largest_read));
    const ssize_t size = tls ? decrypt(room) : receive(room);
    if (owner == nullptr) return false;
    if (size < 0 && errno != EAGAIN && errno != EINTR) {
      fail({errno, boost::system::system_category()});
    } else if (size == 0) {
      input_ended = true;
      owner->on_input_ended();
    } else if (size > 0) {
      input.add(static_cast<std::size_t>(size));
      burst = 0;
      owner->on_input();
      input.shrink_for(largest_read);
    }
    if (!readable || input_ended) report_write_error();
    return owner != nullptr && !input_ended;
  }

  void report_write_error() {
    if (write_error) fail(write_error);
  }

  /// Asio's own write would copy the list of buffers, and want them to stay put until it is done.
  template <std::size_t MostPieces>
  ssize_t send_front(std::size_t count = MostPieces, int flags = kFlags) {
    std::array<std::string_view, MostPieces> storage;
    const auto views = output.front(std::span(storage).first(std::min(count, MostPieces)));
    if (views.size() == 1) return ::send(socket.native_handle(), views[0].data(), views[0].size(), flags);
    std::array<iovec, MostPieces> pieces{};
    for (std::size_t i = 0; i < views.size(); ++i) {
      pieces.at(i) = {const_cast<char*>(views[i].data()), views[i].size()};  // NOLINT(*-const-cast)
    }
    const msghdr message{.msg_iov = pieces.data(), .msg_iovlen = views.size()};
    return ::sendmsg(socket.native_handle(), &message, flags);
  }

  /// Sends what comes before the first piece that can be lent, or else lends that piece and those behind it.
  Splicer::Sent lend_front() {
    constexpr std::size_t kMostLoans = 16;
    Splicer* const splicer = Splicer::of_this_thread();
    if (splicer == nullptr) return {send_front<kMostPiecesInWrite>(), false};
    if (const std::size_t count = output.pieces_before_lendable(); count != 0) {
      return {count == 1 ? send_front<1>(1, kFlags | MSG_MORE)
                         : send_front<kMostPiecesInWrite>(count, kFlags | MSG_MORE),
              false};
    }
    std::array<Outbox::Loan, kMostLoans> storage;  // NOLINT(*-member-init)
    const Splicer::Sent sent =
        splicer->send(socket.native_handle(), output.lendable_front(storage), largest_loan, output.size());
    // What the socket leaves has been pinned in vain, so the next offer follows what it takes.
    largest_loan = std::clamp<std::size_t>(
        sent.is_socket_full ? burst + static_cast<std::size_t>(sent.size) : 2 * largest_loan, 64 * kKiB,
        kMiB);
    return sent;
  }

  bool should_pause() const { return burst >= kLongestBurst && output.size() >= kLeastPaused; }

  ssize_t send_sealed() {
    const ssize_t sent = ::send(socket.native_handle(), tls->sealed().data(), tls->sealed().size(), kFlags);
    if (sent > 0) tls->consume_sealed(static_cast<std::size_t>(sent));
    if (sent > 0) burst += static_cast<std::size_t>(sent);
    return sent;
  }

  void write_securely() {
    for (;;) {
      if (tls->sealed().empty()) {
        // Owners take an empty output for a written one, so bytes stay in it until their records have gone.
        output.consume(std::exchange(sealed_output, 0));
        if (should_pause()) return wait_to_write(EAGAIN);
        sealed_output = tls->seal(output);
        if (ending && output.empty()) tls->close();
      }
      if (tls->sealed().empty()) break;
      if (send_sealed() < 0 && errno != EINTR) return wait_to_write(errno);
    }
    tls->rest();
    if (!tls->is_established()) return;
    if (!output.empty()) return wait_to_write(EPROTO);
    if (std::exchange(ending, false)) ::shutdown(socket.native_handle(), SHUT_WR);
  }

  void write() {
    if (!connected || waiting_to_write) return;
    if (tls) return write_securely();
    while (!output.empty()) {
      if (should_pause()) return wait_to_write(EAGAIN);
      const auto [sent, is_socket_full] =
          output.has_lendable()
              ? lend_front()
              : Splicer::Sent{output.pieces() <= kPiecesOfHit ? send_front<kPiecesOfHit>()
                                                              : send_front<kMostPiecesInWrite>(),
                              false};
      if (sent < 0 && errno != EINTR) return wait_to_write(errno);
      if (sent < 0) continue;
      output.consume(static_cast<std::size_t>(sent));
      burst += static_cast<std::size_t>(sent);
      owes_answer = false;
      if (is_socket_full) return wait_to_write(EAGAIN);
    }
    if (std::exchange(ending, false)) ::shutdown(socket.native_handle(), SHUT_WR);
  }

  void wait_to_write(int reason) {
    waiting_to_write = true;
    burst = 0;
    if (reason != EAGAIN) {
      // The other side may have answered before it closed, and that is read first.
      write_error.assign(reason, boost::system::system_category());
      readable = owes_answer = true;
      return read_soon();
    }
    socket.async_wait(Tcp::socket::wait_write, [self = shared_from_this()](ErrorCode error) {
      if (self->owner == nullptr) return;
      if (error) return self->fail(error);
      self->waiting_to_write = false;
      self->write();
      self->owner->on_written();
    });
  }

  void fail(ErrorCode error) {
    if (Owner* last_owner = std::exchange(owner, nullptr)) last_owner->on_error(error.message());
  }

  std::optional<Dialer> dialer;
  std::optional<std::size_t> spare_reached;
  Socket socket;
  Owner* owner;
  std::size_t input_limit;
  std::size_t largest_read = kUnthrottled;
  InputBuffer input;
  Outbox output;
  /// What has been written since the channel last read, or waited to write.
  std::size_t burst = 0;
  std::size_t largest_loan = kMiB;
  /// Null on a plain connection.
  std::unique_ptr<TlsStream> tls;
  /// How much of the output's front has been encrypted.
  std::size_t sealed_output = 0;
  ErrorCode write_error;
  bool is_caller = false;
  bool resets = false;
  bool connected = false;
  /// The kernel may have input, and will not say so again.
  bool readable = false;
  bool read_is_due = false;
  /// It has read something since it last wrote.
  bool owes_answer = false;
  bool input_ended = false;
  bool waiting_to_write = false;
  bool ending = false;
  bool is_paced = false;
};

Channel::Channel(Loop& loop, Owner& owner, std::size_t input_limit, Accepted accepted)
    : impl_(std::make_shared<Impl>(loop, owner, input_limit)) {
  if (accepted.tls) impl_->tls = std::make_unique<TlsStream>(Secured{std::move(accepted.tls), {}});
  impl_->start(std::move(accepted.socket));
}

Channel::Channel(Loop& loop, Owner& owner, std::size_t input_limit, const Address& to, Secured secured,
                 const std::vector<std::string>& spares)
    : impl_(std::make_shared<Impl>(loop, owner, input_limit)) {
  impl_->is_caller = true;
  if (secured.tls) {
    if (secured.name.empty()) secured.name = to.host;
    impl_->tls = std::make_unique<TlsStream>(std::move(secured));
  }
  impl_->dialer.emplace(
      loop, to,
      [&impl = *impl_](Descriptor socket, const std::string& problem) {
        impl.on_dialled(std::move(socket), problem);
      },
      spares);
}

Channel::Channel(Channel& other, Owner& owner) : impl_(std::move(other.impl_)) { impl_->owner = &owner; }

Channel::~Channel() {
  if (!impl_) return;
  impl_->owner = nullptr;
  impl_->dialer.reset();
  if (impl_->tls && impl_->output.empty() && !impl_->resets) {
    impl_->tls->close();
    if (!impl_->tls->sealed().empty()) impl_->send_sealed();
  }
  ErrorCode ignored;
  std::ignore = impl_->socket.close(ignored);
}

std::string_view Channel::input() const { return impl_->input.unread(); }

void Channel::consume(std::size_t count) {
  impl_->input.consume(count);
  // Reading moves the buffer, so it starts again from the loop, when nobody has a view of it.
  if (count != 0 && impl_->readable) impl_->read_soon();
}

void Channel::throttle_input(std::size_t most) {
  if (std::exchange(impl_->largest_read, most) == 0 && most != 0 && impl_->readable) impl_->read_soon();
}

bool Channel::takes_files() const { return !impl_->tls && Splicer::of_this_thread() != nullptr; }

void Channel::expect(std::size_t size) { impl_->input.expect(size); }

Bytes Channel::shared_input() const { return impl_->input.shared(); }

Outbox& Channel::output() { return impl_->output; }

const Outbox& Channel::output() const { return impl_->output; }

void Channel::flush() { impl_->write(); }

bool Channel::is_delivered() const {
  int unacknowledged = 0;
  ::ioctl(impl_->socket.native_handle(), TIOCOUTQ, &unacknowledged);  // NOLINT(*-vararg)
  return impl_->output.empty() && unacknowledged == 0;
}

bool Channel::is_resolving() const { return impl_->dialer && impl_->dialer->is_resolving(); }

bool Channel::has_connected() const { return impl_->connected; }

std::optional<std::size_t> Channel::spare_reached() const { return impl_->spare_reached; }

bool Channel::was_reset() const { return impl_->facts().tcpi_state == TCP_CLOSE; }

Duration Channel::output_standstill() const {
  if (!impl_->connected) return Duration::max();
  // A closed window is probed without data, and a dead peer is sent data that it does not acknowledge.
  const tcp_info info = impl_->facts();
  return std::chrono::milliseconds(std::max(info.tcpi_last_data_sent, info.tcpi_last_ack_recv));
}

void Channel::pace_output() {
  if (!impl_->connected || std::exchange(impl_->is_paced, true)) return;
  const int most_unsent = 256 * kKiB;
  ::setsockopt(impl_->socket.native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &most_unsent,
               sizeof most_unsent);
}

void Channel::end_output() {
  impl_->ending = true;
  impl_->write();
}

const TlsPeer& Channel::tls_peer() const {
  static const TlsPeer plain;
  return impl_->tls ? impl_->tls->peer() : plain;
}

void Channel::reset_on_close() {
  impl_->resets = true;
  // Not through Asio, which would undo it on closing.
  const linger at_once{1, 0};
  ::setsockopt(impl_->socket.native_handle(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

}  // namespace hc::io
