// Asks for one page five times through the client shim, and shows the answer moving nearer.
#include <iostream>

#include "client/shim.hpp"

int main(int argc, char** argv) {
  if (argc != 4) {
    std::cerr << "usage: who-answers TESTBED NODE URL\n";
    return 2;
  }
  try {
    hopcache::client::Shim shim(hopcache::mesh::read_testbed(argv[1]), argv[2]);
    for (int i = 0; i < 5; ++i) {
      std::size_t size = 0;
      const auto answer = shim.get(argv[3], [&](std::string_view bytes) { size += bytes.size(); });
      std::cout << answer.response->status << ", " << size << " bytes from " << answer.answered_by << '\n';
    }
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
