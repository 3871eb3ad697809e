// A restart in place. The running node starts its program again, and the new process inherits the listening
// sockets, so the kernel refuses no connection meanwhile. The two talk over a pair of sockets:
//   new to old:  one byte, once it has read and checked its settings
//   old to new:  one byte, once it has stopped accepting and has let go of the disk; then a Purges frame for
//                each purge that it still issues while it drains
#pragma once

#include <sys/types.h>

#include <functional>

#include "io/channel.hpp"
#include "io/real_folder.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::live {

/// The old process's side. All that it is given must outlive it.
class Successor final : io::Channel::Owner {
 public:
  /// `on_ready` must stop the node taking clients, and `on_failure` is told why the node has to go on.
  /// Neither may destroy the Successor. `folder` may be null. Throws Error if no process can be started.
  Successor(io::Loop& loop, mesh::Node& node, io::RealFolder* folder, std::function<void()> on_ready,
            std::function<void(const std::string&)> on_failure);
  Successor(const Successor&) = delete;
  Successor& operator=(const Successor&) = delete;
  ~Successor();

  bool has_failed() const { return has_failed_; }

 private:
  void on_input() override;
  void on_input_ended() override { fail(); }
  void on_written() override {}
  void on_error(std::string_view /*reason*/) override { fail(); }
  void fail();
  void let_go_of_disk();
  void say_go();

  io::Loop& loop_;
  mesh::Node& node_;
  io::RealFolder* folder_;
  std::function<void()> on_ready_;
  std::function<void(const std::string&)> on_failure_;
  pid_t pid_ = 0;
  io::Channel channel_;
  bool is_ready_ = false;
  bool has_failed_ = false;
  bool has_let_go_ = false;
  /// The purges that wait for the word to go; nothing once that has been said.
  std::optional<std::string> held_back_{std::in_place};
  Alarm patience_ends_;
  Lifeline lifeline_;
};

/// The new process's side.
class Predecessor final : io::Channel::Owner {
 public:
  /// Null unless a node has started this process. Otherwise it offers the loop that node's listening sockets,
  /// and waits until the node has let go. Call it once nothing in the settings can fail any more.
  static std::unique_ptr<Predecessor> take_over(io::Loop& loop);

  Predecessor(io::Loop& loop, io::Descriptor socket) : loop_(loop), socket_(std::move(socket)) {}
  /// Closes the sockets that no listener has taken, and from now on gives the node the old process's purges.
  /// The node must outlive this object.
  void finish(mesh::Node& node);

 private:
  void on_input() override;
  void on_input_ended() override { channel_.reset(); }
  void on_written() override {}
  void on_error(std::string_view /*reason*/) override { channel_.reset(); }

  io::Loop& loop_;
  io::Descriptor socket_;
  mesh::Node* node_ = nullptr;
  std::optional<io::Channel> channel_;
};

}  // namespace hc::live
