// A name server for tests, and the namespaces in which it can be the system's.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "io/descriptor.hpp"

namespace hopcache::test {

/// Moves this process, which must have no other thread, to a network with only loopback, where
/// /etc/resolv.conf names 127.0.0.1. Returns false if the system does not allow that.
bool enter_private_network();

/// Answers questions for A records on 127.0.0.1, after 50 ms and with a time to live of one second.
class NameServer {
 public:
  NameServer();
  ~NameServer();

  /// A name that is not set does not exist. One without addresses gets no answer at all.
  void set(const std::string& name, std::vector<std::string> addresses);
  int questions() const { return questions_; }

 private:
  /// Empty for no answer.
  std::string answer(const std::string& query);

  io::Descriptor socket_;
  std::mutex mutex_;
  std::map<std::string, std::vector<std::string>> records_;
  std::atomic<int> questions_ = 0;
  std::jthread thread_;
};

}  // namespace hopcache::test
