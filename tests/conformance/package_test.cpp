// The Debian package, unpacked away from the build, as Debian's own tools see it.
#include <catch2/catch.hpp>
#include <regex>

#include "base/file.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/needs.hpp"

namespace hc::test {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;

struct Package {
  Package() {
    must({"cpack", "--config", fs::path(built()) / "CPackConfig.cmake", "-B", scratch.path() / "made"});
    for (const auto& entry : fs::directory_iterator(scratch.path() / "made")) {
      if (entry.path().extension() == ".deb") file = entry.path();
    }
    must({"dpkg-deb", "--extract", file, root});
  }

  Scratch scratch;
  fs::path file;
  fs::path root = scratch.path() / "root";
  fs::path program = root / "usr/bin/hopcache";
};

const Package& package() {
  static const Package made;
  return made;
}

/// What bash offers at the end of the line.
std::string completions(const std::string& line) {
  return must({"bash", "-c", R"(source /usr/share/bash-completion/bash_completion
    source "$0/usr/share/bash-completion/completions/hopcache"
    PATH=$0/usr/bin:$PATH COMP_LINE=$1 COMP_POINT=${#1}
    read -ra COMP_WORDS <<<"$1"
    [[ $1 != *" " ]] || COMP_WORDS+=("")
    COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
    cd "$0/usr/share/doc/hopcache" && _hopcache 2>/dev/null
    printf '%s\n' "${COMPREPLY[@]}" | sort | paste -sd' ')",
               package().root, line});
}

std::vector<std::string> matches(const std::string& text, const char* pattern) {
  const std::regex expression(pattern);
  return {std::sregex_token_iterator(text.begin(), text.end(), expression, 1), {}};
}

}  // namespace

TEST_CASE("the package depends on the libraries that it needs, and runs away from the build") {
  CHECK_THAT(must({"dpkg-deb", "--field", package().file, "Depends"}),
             Contains("libssl3") && Contains("liblua5.4-0") && Contains("libprotobuf") &&
                 Contains("coinor-libcbc") && Contains("procps") && Contains("ca-certificates") &&
                 !Contains("-dev"));

  const Origin origin(response("Cache-Control: max-age=1000\r\n"));
  const Address edge = free_address();
  Process node({package().program, "node", "--listen", edge.text(), "--origin", origin.url()});
  REQUIRE(eventually([&] { return node.errors().find("serving") != std::string::npos; }));
  CHECK(get(edge, "/").body == "page");
  CHECK(get(edge, "/").was_hit());
  CHECK_THAT(read_file("/proc/" + std::to_string(node.child().pid()) + "/maps", kMiB),
             Contains(package().root / "usr/lib/hopcache/cache.so") && !Contains(built()));
}

TEST_CASE("the package has the Python module, where Debian's Python looks") {
  CHECK(
      must({"env", "PYTHONPATH=" + (package().root / "usr/lib/python3/dist-packages").string(),
            "HOPCACHE_PROGRAM=" + package().program.string(), "/usr/bin/python3", "-B", "-c",
            "import hopcache; print(hopcache.simulate(workload={'requests': 7}).results['requests'][0])"}) ==
      "7\n");
}

TEST_CASE("a node that runs through an upgrade opens the extensions that it came with") {
  const Scratch root;
  must({"dpkg-deb", "--extract", package().file, root.path()});
  const std::string program = root.path() / "usr/bin/hopcache";
  const Origin origin(response("Cache-Control: max-age=1000\r\n"));
  const Cluster cluster(origin.url(), {.links = "origin-edge", .by_hand = true});
  const auto at_origin = cluster.start("origin", program);
  const auto edge = cluster.start("edge", program);
  REQUIRE(eventually([&] { return cluster.is_ready(); }));
  // dpkg replaces a file in this way too.
  replace_file(root.path() / "usr/lib/hopcache/cache.so", "a later release");
  CHECK(get(cluster.edge(), "/").body == "page");
  CHECK(get(cluster.edge(), "/").was_hit());
}

TEST_CASE("purging the package empties a disk that is mounted on a cache folder") {
  if (!machine_has(run({"unshare", "--map-root-user", "--mount", "true"}).status == 0, "user namespaces"))
    return;
  const std::string mount_point = GENERATE("/var/cache/hopcache", "/var/cache/hopcache/edge");
  const Scratch root;
  must({"dpkg-deb", "--control", package().file, root.path()});
  // The script sees only this root folder, with the machine's programs in it.
  const std::string left = must({"unshare", "--map-root-user", "--mount", "sh", "-ec", R"(cd "$0"
    mkdir -p usr dev ".$1" var/lib/hopcache/edge var/log/hopcache
    mount --rbind /usr usr
    ln -s usr/bin usr/lib usr/lib64 .
    mount -t tmpfs none ".$1"
    mkdir -p ".$1/lost+found" var/cache/hopcache/edge
    touch var/cache/hopcache/edge/format var/lib/hopcache/edge/token
    /usr/sbin/chroot . /bin/sh /postrm purge
    find var -type f -o -name lost+found -o -path 'var/l*/hopcache')",
                                 root.path(), mount_point});
  CHECK(left == mount_point.substr(1) + "/lost+found\n");
}

TEST_CASE("the package's unit passes systemd's checks") {
  const std::string root = "--root=" + package().root.string();
  fs::copy_file("/usr/bin/kill", package().root / "usr/bin/kill");
  const Ran verified =
      run({"systemd-analyze", "verify", root, "--recursive-errors=no", "--man=no", "hopcache@edge.service"});
  CHECK(verified.status == 0);
  CHECK(verified.errors.empty());
  // An exposure of at most 2 out of 10.
  must({"systemd-analyze", "security", root, "--offline=yes", "--threshold=20", "hopcache@edge.service"});
}

TEST_CASE("the package has a logrotate file, as a configuration file") {
  CHECK(must({"dpkg-deb", "--info", package().file, "conffiles"}) == "/etc/logrotate.d/hopcache\n");
  CHECK_THAT(must({"dpkg-deb", "--contents", package().file}),
             Contains(" ./etc/logrotate.d/hopcache") && !Contains(".."));
  // The user comes with the installation.
  const std::string rules = std::regex_replace(read_file(package().root / "etc/logrotate.d/hopcache", kMiB),
                                               std::regex("su hopcache hopcache"), "");
  const Ran trial = run({"/usr/sbin/logrotate", "--debug", "--state", package().scratch.path() / "state",
                         package().scratch.write("rules", rules)});
  CHECK(trial.status == 0);
  CHECK_THAT(trial.output + trial.errors,
             Contains("pattern: /var/log/hopcache/*/access.log") && !Contains("error:"));
}

TEST_CASE("the package's manual page and completion have every command and option") {
  const Ran manual = run({"env", "MANWIDTH=2000", "LC_ALL=C", "man", "--warnings", "-l",
                          package().root / "usr/share/man/man1/hopcache.1.gz"});
  CHECK(manual.errors.empty());
  const auto commands = matches(must({package().program, "--help"}), "\n  ([a-z]+) ");
  REQUIRE(commands.size() >= 9);
  for (const std::string& command : commands) {
    CHECK_THAT(completions("hopcache "), Contains(command));
    const std::string help = must({package().program, command, "--help"});
    const std::size_t start = manual.output.find("\n   " + command + "\n");
    REQUIRE(start != std::string::npos);
    const std::string offered = completions("hopcache " + command + " -");
    for (const std::string& option : matches(help, "\n  (?:-[^h],)?(--[a-z-]+)")) {
      CHECK(manual.output.find(option, start) != std::string::npos);
      CHECK_THAT(offered, Contains(option));
    }
    for (const std::string& description : matches(help, "\n {30}([^\n]+)"))
      CHECK(manual.output.find(description, start) != std::string::npos);
  }

  CHECK(completions("hopcache ro") == "rollback\n");
  CHECK(completions("hopcache node --log-level w") == "warning\n");
  CHECK(completions("hopcache load leave") == "leave-copy-down leave-copy-everywhere\n");
  CHECK(completions("hopcache load examples/sec") == "examples/second-request.lua\n");
  CHECK(completions("hopcache status --json --testbed examples/thr") == "examples/three-nodes.toml\n");
  CHECK(completions("hopcache get --testbed examples/three-nodes.toml --via ") == "core edge origin\n");
  CHECK(completions("hopcache node --cache ") == "\n");
}

}  // namespace hc::test
