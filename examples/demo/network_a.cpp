#include "examples/demo/network_a.hpp"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <list>

#include "io/listener.hpp"

namespace hc::demo {
namespace {

constexpr std::array<std::string_view, 4> kLevels{"edge", "lower", "upper", "origin"};

/// The nodes are numbered as in a heap, from 1.
std::string name_of(unsigned number) {
  if (number == 1) return "origin";
  return fmt::format("{}{}", kLevels.at(kLevels.size() - std::bit_width(number)),
                     number - std::bit_floor(number) + 1);
}

}  // namespace

NetworkA::NetworkA(const Address& server, const std::string& heuristic, const std::string& cache_size)
    : testbed(fmt::format("heuristic = \"{}\"\n", heuristic)) {
  // Connections go out from 127.0.0.1, so none of them can take a port that is chosen on another address.
  io::Loop loop;
  std::list<io::Listener> taken;
  const auto free_address = [&] {
    return taken.emplace_back(loop, Address{"127.0.0.2", 0}, nullptr).address();
  };

  for (unsigned number = 1; number <= 15; ++number) {
    const std::string name = name_of(number);
    const bool is_edge = level_of(name) == 0;
    testbed +=
        fmt::format("\n[nodes.{}]\noverlay = \"{}\"\nadmin = \"{}\"\ncache = \"{}\"\n", name,
                    free_address().text(), free_address().text(), number == 1 || is_edge ? "0" : cache_size);
    if (is_edge) testbed += fmt::format("http = \"{}\"\n", edges.emplace_back(free_address()).text());
    testbed += number == 1
                   ? fmt::format("sites = {{ \"*\" = \"http://{}\" }}\n", server.text())
                   : fmt::format("\n[[links]]\nbetween = [\"{}\", \"{}\"]\n", name_of(number / 2), name);
  }
}

int level_of(std::string_view node) {
  int level = 0;
  while (level < 3 && !node.starts_with(kLevels.at(static_cast<std::size_t>(level)))) ++level;
  return level;
}

}  // namespace hc::demo
