#include "overlay/live/succession.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include <csignal>
#include <sstream>

#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::live {
namespace {

/// Has the numbers of the inherited descriptors: the end of the pair, and then the listening sockets.
constexpr const char* kInherited = "HOPCACHE_INHERITED";
constexpr Duration kLongestStart = std::chrono::seconds(30);
/// A disk that takes longer is left as a crash would leave it.
constexpr Duration kLongestFlush = std::chrono::milliseconds(500);

// NOLINTBEGIN(concurrency-mt-unsafe, *-vararg, *-reinterpret-cast, *-no-int-to-ptr, *-pointer-arithmetic)
std::vector<char*> pointers_to(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  std::ranges::transform(texts, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

/// Returns this side's end of the pair. The program is found by the path that it was started by, where an
/// upgrade has put the new one.
io::Descriptor start_again(io::Loop& loop, pid_t& pid) {
  std::array<int, 2> pair{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair.data()) != 0) throw Error(last_system_error());
  io::Descriptor ours(pair[0]);
  const io::Descriptor theirs(pair[1]);
  fcntl(ours.get(), F_SETFL, O_NONBLOCK);
  std::vector<int> inherited = io::listening_sockets(loop);
  inherited.insert(inherited.begin(), theirs.get());

  std::vector<std::string> arguments;
  std::istringstream command(read_file("/proc/self/cmdline", 16 * kMiB));
  for (std::string argument; std::getline(command, argument, '\0');) arguments.push_back(argument);
  std::vector<std::string> variables{fmt::format("{}={}", kInherited, fmt::join(inherited, " "))};
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with(kInherited)) variables.emplace_back(*variable);
  }

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int descriptor : inherited) posix_spawn_file_actions_adddup2(&actions, descriptor, descriptor);
  const auto* program = reinterpret_cast<const char*>(getauxval(AT_EXECFN));
  errno = posix_spawn(&pid, program, &actions, nullptr, pointers_to(arguments).data(),
                      pointers_to(variables).data());
  const std::string problem = errno != 0 ? last_system_error() : "";
  posix_spawn_file_actions_destroy(&actions);
  if (!problem.empty()) throw Error(fmt::format("cannot start {}: {}", program, problem));
  return ours;
}

/// So that systemd takes the old process's end for no end of the service; see sd_notify(3).
void name_main_process(pid_t pid) {
  const char* name = std::getenv("NOTIFY_SOCKET");
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::string_view path = name != nullptr ? name : "";
  if (path.empty() || path.size() > sizeof address.sun_path) return;
  path.copy(static_cast<char*>(address.sun_path), path.size());
  if (path.front() == '@') address.sun_path[0] = '\0';
  const io::Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  const std::string message = fmt::format("MAINPID={}", pid);
  sendto(socket.get(), message.data(), message.size(), 0, reinterpret_cast<const sockaddr*>(&address),
         static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size()));
}

std::vector<io::Descriptor> take_inherited() {
  const char* list = std::getenv(kInherited);
  std::vector<io::Descriptor> inherited;
  std::istringstream numbers(list != nullptr ? list : "");
  for (int number = 0; numbers >> number;) {
    if (fcntl(number, F_SETFD, FD_CLOEXEC) == 0) inherited.emplace_back(number);
  }
  return inherited;
}
// NOLINTEND(concurrency-mt-unsafe, *-vararg, *-reinterpret-cast, *-no-int-to-ptr, *-pointer-arithmetic)

}  // namespace

Successor::Successor(io::Loop& loop, mesh::Node& node, io::RealFolder* folder, std::function<void()> on_ready,
                     std::function<void(const std::string&)> on_failure)
    : loop_(loop),
      node_(node),
      folder_(folder),
      on_ready_(std::move(on_ready)),
      on_failure_(std::move(on_failure)),
      channel_(loop, *this, kKiB, io::Accepted{start_again(loop, pid_)}),
      patience_ends_(loop, [this] { fail(); }) {
  patience_ends_.ring_within(kLongestStart);
}

Successor::~Successor() {
  node_.transfers().coherence().purges.on_issue = nullptr;
  // The node has been told to stop meanwhile.
  if (!is_ready_ && !has_failed_) kill(pid_, SIGKILL);
}

void Successor::fail() {
  if (is_ready_ || std::exchange(has_failed_, true)) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
  on_failure_("the new process did not get as far as taking over");
}

void Successor::on_input() {
  if (has_failed_ || std::exchange(is_ready_, true)) return;
  name_main_process(pid_);
  io::stop_listening(loop_);
  node_.transfers().coherence().purges.on_issue = [this](const ee::Purge& purge) {
    const std::string frame = mesh::frame_of(ee::Purges{0, {purge}});
    if (held_back_) return void(held_back_->append(frame));
    channel_.output().append(frame);
    channel_.flush();
  };
  on_ready_();
  if (folder_ == nullptr) return say_go();
  const auto let_go = lifeline_.guarded([this] { let_go_of_disk(); });
  loop_.call_at(loop_.now() + kLongestFlush, let_go);
  node_.keep_purges(lifeline_.guarded([this, let_go](bool /*is_kept*/) {
    pages::Store* const store = node_.cache().store();
    store != nullptr ? store->flush([let_go](bool /*is_safe*/) { let_go(); }) : let_go();
  }));
}

void Successor::let_go_of_disk() {
  if (!std::exchange(has_let_go_, true)) folder_->let_go(lifeline_.guarded([this] { say_go(); }));
}

void Successor::say_go() {
  channel_.output().append("G" + std::exchange(held_back_, std::nullopt).value_or(""));
  channel_.flush();
}

std::unique_ptr<Predecessor> Predecessor::take_over(io::Loop& loop) {
  std::vector<io::Descriptor> inherited = take_inherited();
  if (inherited.empty()) return nullptr;
  io::Descriptor socket = std::move(inherited.front());
  io::offer_listening_sockets(loop, std::move(inherited));
  // The end of the connection is as good as the word, since the old process has then gone.
  char word = 'R';
  if (::send(socket.get(), &word, 1, MSG_NOSIGNAL) == 1)
    TEMP_FAILURE_RETRY(::recv(socket.get(), &word, 1, 0));
  fcntl(socket.get(), F_SETFL, O_NONBLOCK);  // NOLINT(*-vararg)
  return std::make_unique<Predecessor>(loop, std::move(socket));
}

void Predecessor::finish(mesh::Node& node) {
  io::offer_listening_sockets(loop_, {});
  node_ = &node;
  channel_.emplace(loop_, static_cast<io::Channel::Owner&>(*this), mesh::kLargestFrame,
                   io::Accepted{std::move(socket_)});
}

void Predecessor::on_input() {
  while (channel_) {
    mesh::Decoded decoded = mesh::decode(channel_->input());
    const auto* order = decoded.capsule<ee::Purges>();
    if (order == nullptr) return;
    channel_->consume(decoded.size);
    for (const ee::Purge& purge : order->list) node_->transfers().coherence().purges.issue(purge);
  }
}

}  // namespace hc::live
