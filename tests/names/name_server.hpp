// A name server for tests, and the namespaces in which it can be the system's.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "io/descriptor.hpp"

namespace hc::test {

/// Moves this process, which must have no other thread, to a network with only loopback, where
/// /etc/resolv.conf names 127.0.0.1. Returns false if the system does not allow that.
bool enter_private_network();

/// Answers questions on 127.0.0.1 with a time to live of one second, and those for A records after 50 ms.
class NameServer {
 public:
  enum class Family : std::uint8_t { none, v4, v6 };

  /// `settings` are further lines for /etc/resolv.conf.
  explicit NameServer(const std::string& settings = "");
  ~NameServer();

  /// A name that is not set does not exist. One without addresses gets no answer at all.
  void set(const std::string& name, std::vector<std::string> addresses);
  void remove(const std::string& name);
  /// Questions for this name get SERVFAIL.
  void fail(const std::string& name);
  /// Questions for addresses of this family get no answer.
  void ignore(Family family) { ignored_ = family; }
  int questions() const { return questions_; }

 private:
  /// Empty for no answer.
  std::string answer(const std::string& query);

  io::Descriptor socket_;
  std::mutex mutex_;
  std::map<std::string, std::vector<std::string>> records_;
  std::set<std::string> failing_;
  std::atomic<Family> ignored_ = Family::none;
  std::atomic<int> questions_ = 0;
  std::jthread thread_;
};

}  // namespace hc::test
