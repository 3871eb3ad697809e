#include "tests/names/name_server.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>

#include <array>
#include <fstream>

#include "tests/support/scratch.hpp"

namespace hc::test {
namespace {

/// The file that stands in for /etc/resolv.conf in the private namespaces.
const std::string& settings_file() {
  static const Scratch scratch;
  static const std::string file = scratch.write("resolv.conf", "nameserver 127.0.0.1\n");
  return file;
}

bool enter_namespaces() {
  const std::string user = fmt::format("0 {} 1", geteuid());
  const std::string group = fmt::format("0 {} 1", getegid());
  if (unshare(CLONE_NEWUSER | CLONE_NEWNET | CLONE_NEWNS) != 0) return false;
  std::ofstream("/proc/self/setgroups") << "deny";
  std::ofstream("/proc/self/uid_map") << user;
  std::ofstream("/proc/self/gid_map") << group;
  ifreq loopback{{"lo"}, {}};
  loopback.ifr_flags = IFF_UP;  // NOLINT(*-union-access)
  const io::Descriptor any(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  return ioctl(any.get(), SIOCSIFFLAGS, &loopback) == 0 &&
         mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
         mount(settings_file().c_str(), "/etc/resolv.conf", nullptr, MS_BIND, nullptr) == 0;
}

}  // namespace

bool enter_private_network() {
  static const bool has_entered = enter_namespaces();
  return has_entered;
}

NameServer::NameServer(const std::string& settings) : socket_(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  std::ofstream(settings_file()) << "nameserver 127.0.0.1\n" << settings;
  const sockaddr_in place{AF_INET, htons(53), {htonl(INADDR_LOOPBACK)}, {}};
  if (bind(socket_.get(), reinterpret_cast<const sockaddr*>(&place), sizeof place) != 0)
    throw std::runtime_error("cannot listen for DNS");
  thread_ = std::jthread([this] {
    for (;;) {
      std::array<char, 512> query{};
      sockaddr asker{};
      socklen_t asker_size = sizeof asker;
      const ssize_t size = recvfrom(socket_.get(), query.data(), query.size(), 0, &asker, &asker_size);
      if (size <= 0) return;
      const std::string reply = answer({query.data(), static_cast<std::size_t>(size)});
      if (!reply.empty()) sendto(socket_.get(), reply.data(), reply.size(), 0, &asker, asker_size);
    }
  });
}

NameServer::~NameServer() { shutdown(socket_.get(), SHUT_RDWR); }

void NameServer::set(const std::string& name, std::vector<std::string> addresses) {
  const std::lock_guard lock(mutex_);
  records_[name] = std::move(addresses);
}

void NameServer::remove(const std::string& name) {
  const std::lock_guard lock(mutex_);
  records_.erase(name);
}

void NameServer::fail(const std::string& name) {
  const std::lock_guard lock(mutex_);
  failing_.insert(name);
}

// RFC 1035, section 4.1.
std::string NameServer::answer(const std::string& query) {
  using namespace std::literals;
  std::string name;
  std::size_t at = 12;
  for (; query.at(at) != 0; at += 1 + query[at])
    name.append(name.empty() ? "" : ".").append(query, at + 1, query[at]);
  const bool is_for_a = query.at(at + 2) == 1;
  if (ignored_ == (is_for_a ? Family::v4 : Family::v6)) return {};
  if (is_for_a) {
    ++questions_;
    std::this_thread::sleep_for(50ms);
  }

  const std::lock_guard lock(mutex_);
  const auto record = records_.find(name);
  const bool exists = record != records_.end();
  if (exists && record->second.empty()) return {};
  auto addresses = exists ? record->second : std::vector<std::string>();
  std::erase_if(addresses,
                [&](const std::string& one) { return (one.find(':') == std::string::npos) != is_for_a; });
  const char* missing = failing_.contains(name) ? "\x81\x82" : "\x81\x83";
  std::string reply = query.substr(0, 2) + (exists ? "\x81\x80" : missing) + "\0\1\0"s +
                      static_cast<char>(addresses.size()) + "\0\0\0\0"s + query.substr(12, at + 5 - 12);
  for (const std::string& address : addresses) {
    std::string bytes(is_for_a ? 4 : 16, '\0');
    inet_pton(is_for_a ? AF_INET : AF_INET6, address.c_str(), bytes.data());
    reply += "\xC0\x0C" + query.substr(at + 1, 4) + "\0\0\0\1\0"s + static_cast<char>(bytes.size()) + bytes;
  }
  return reply;
}

}  // namespace hc::test
