// Asio, and the inside of a Loop. For this folder's sources only, since Asio is slow to compile.
#pragma once

#include <utility>
// Asio 1.81 uses std::exchange without including it.

#include <boost/asio/basic_waitable_timer.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <list>
#include <map>

#include "io/descriptor.hpp"
#include "io/loop.hpp"

namespace hc::io {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;
using Tcp = asio::ip::tcp;
/// A concrete executor, since the type-erased default costs time on every operation.
using Executor = asio::io_context::executor_type;

class Resolver;

struct Loop::Impl {
  using Steady = std::chrono::steady_clock;

  asio::io_context context{1};
  asio::executor_work_guard<Executor> keep_running{context.get_executor()};
  asio::basic_waitable_timer<Steady, asio::wait_traits<Steady>, Executor> timer{context.get_executor()};
  /// The calls that `call_at` has put off. `timer` waits for the first of them.
  std::multimap<Time, std::function<void()>> calls;
  std::list<asio::basic_signal_set<Executor>> signals;
  /// Made when the first name is looked up.
  std::shared_ptr<Resolver> resolver;
  /// The listeners' sockets, and those of another process that new listeners may take over.
  std::vector<asio::basic_socket_acceptor<Tcp, Executor>*> acceptors;
  std::vector<Descriptor> inherited;
};

}  // namespace hc::io
