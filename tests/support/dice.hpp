#pragma once

#include <cstdlib>
#include <random>
#include <string>

namespace hc::test {

/// How many seeds a seeded test runs: `usual`, unless HOPCACHE_HISTORIES gives a number.
inline unsigned seeds_to_run(unsigned usual) {
  const char* asked = std::getenv("HOPCACHE_HISTORIES");  // NOLINT(concurrency-mt-unsafe)
  return asked != nullptr ? static_cast<unsigned>(std::stoul(asked)) : usual;
}

/// Draws that are the same with every standard library.
class Dice {
 public:
  explicit Dice(unsigned seed) : random_(seed) {}
  std::size_t below(std::size_t bound) { return random_() % bound; }
  bool one_in(std::size_t times) { return below(times) == 0; }
  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[below(choices.size())];
  }

 private:
  std::mt19937 random_;
};

}  // namespace hc::test
