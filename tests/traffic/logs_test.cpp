// Logs that nobody reads, or that are not files.
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "client/admin_client.hpp"
#include "tests/support/needs.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// Both ends of what a supervisor hands a process for its output.
struct Outlet {
  explicit Outlet(bool is_socket) {
    std::array<int, 2> ends{};
    REQUIRE((is_socket ? socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data())
                       : pipe2(ends.data(), O_CLOEXEC)) == 0);
    reader = io::Descriptor(ends[0]);
    writer = io::Descriptor(ends[1]);
    fcntl(reader.get(), F_SETFL, O_NONBLOCK);
  }

  io::Descriptor reader;
  io::Descriptor writer;
};

/// Reads until `words` have come, and returns all that has.
std::string read_until(const io::Descriptor& reader, const std::string& words) {
  std::string text;
  eventually([&] {
    std::array<char, 65536> block{};
    for (ssize_t size = 0; (size = read(reader.get(), block.data(), block.size())) > 0;)
      text.append(block.data(), size);
    return text.find(words) != std::string::npos;
  });
  return text;
}

/// Makes two megabytes of access log.
void ask_much(const Address& edge) {
  Client client(edge);
  for (int i = 0; i < 1000; ++i) {
    client.send(request("/x", "User-Agent: " + std::string(2000, 'a') + "\r\n"));
    REQUIRE(client.read().status() == 200);
  }
}

}  // namespace

TEST_CASE("an access log that nobody reads loses whole lines, counts them, and stops nothing") {
  Layout layout = either_layout();
  layout.by_hand = true;
  layout.threads = GENERATE(1U, 2U);
  Origin origin(response(kFresh));
  Cluster cluster(origin.url(), layout);
  const std::string path = cluster.scratch().path() / "access.log";
  REQUIRE(mkfifo(path.c_str(), 0600) == 0);
  const auto open_reader = [&] {
    return io::Descriptor(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  };
  const bool reader_comes_late = layout.threads == 2;
  io::Descriptor reader = reader_comes_late ? io::Descriptor() : open_reader();
  cluster.restart();
  ask_much(cluster.edge());
  CHECK(cluster.total("access_log_lines_dropped") > 0);

  if (reader_comes_late) reader = open_reader();
  std::string log;
  CHECK(eventually([&] {
    log += read_until(reader, "");
    return std::ranges::count(log, '\n') + cluster.total("access_log_lines_dropped") == 1000;
  }));
  CHECK(std::ranges::count(log, '"') == 6 * std::ranges::count(log, '\n'));
  ask_much(cluster.edge());  // and it ends cleanly with the pipe full
}

TEST_CASE("a node serves, and stops when told, while nobody reads its standard error") {
  const Outlet errors(GENERATE(false, true));
  Origin origin(response(kFresh));
  const Address edge = free_address();
  const Address admin = free_address();
  io::Child node({kHopcache, "node", "--listen", edge.text(), "--origin", origin.url(), "--admin",
                  admin.text(), "--log-level", "debug"},
                 -1, errors.writer.get());
  read_until(errors.reader, "serving");
  const client::AdminClient watcher({.nodes = {{.name = "hopcache", .admin = {{admin, {}}}}}});
  int number = 0;
  CHECK(eventually([&] {
    number += 1;
    REQUIRE(get(edge, "/" + std::to_string(number) + std::string(15'000, 'a')).status() == 200);
    return watcher.status().front().counters["log_lines_dropped"] > 0;
  }));
  CHECK(node.stop() == 0);
}

TEST_CASE("the access log can go to standard output, be that a pipe or journald's socket") {
  const Outlet output(GENERATE(true, false));
  Origin origin(response(kFresh));
  const Address edge = free_address();
  io::Child node(
      {kHopcache, "node", "--listen", edge.text(), "--origin", origin.url(), "--access-log", "/dev/stdout"},
      output.writer.get(), output.writer.get());
  REQUIRE_THAT(read_until(output.reader, "\n"), Catch::Contains("serving"));
  get(edge, "/x");
  CHECK_THAT(read_until(output.reader, "miss"),
             Catch::Contains(speaks_http2 ? "\"GET /x HTTP/2.0\" 200" : "\"GET /x HTTP/1.1\" 200"));
  CHECK((fcntl(output.writer.get(), F_GETFL) & O_NONBLOCK) == 0);
}

TEST_CASE("a rotated access log is opened as soon as it can be") {
  Origin origin(response(kFresh));
  Cluster cluster(origin.url(), {.links = ""});
  const auto path = cluster.scratch().path() / "access.log";
  std::filesystem::rename(path, cluster.scratch().path() / "access.log.1");
  std::filesystem::create_directory(path);
  cluster.process().child().signal(SIGUSR1);
  REQUIRE(says(cluster.process(), "Is a directory"));
  std::filesystem::remove(path);
  CHECK(eventually([&] { return is_there(path); }));
}

TEST_CASE("an IPv4 client of an IPv6 listener goes by its IPv4 address") {
  if (!machine_has(io::Descriptor(socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0)).get() >= 0, "IPv6"))
    return;
  Origin origin(response(kFresh));
  const Address edge = free_address();
  // It takes what [::] would, and only on loopback.
  const Process node({kHopcache, "node", "--listen", Address{"::ffff:" + edge.host, edge.port}.text(),
                      "--origin", origin.url()});
  REQUIRE(says(node, "serving"));
  get(edge, "/x");
  CHECK_THAT(origin.seen(1).field("X-Forwarded-For"), Catch::StartsWith("127."));
}
