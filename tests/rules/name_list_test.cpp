#include "rules/name_list.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <random>

using hc::rules::NameList;
using hc::rules::NameLists;

TEST_CASE("names are matched against patterns") {
  CHECK(NameList("x,a*b*d").has("abcabd"));
  CHECK_FALSE(NameList("ab*b a").has("ab"));
  CHECK(NameList("*").has(""));
  CHECK(NameList("a* !ab*").has("ac"));
  CHECK_FALSE(NameList("a* !ab*").has("abc"));
  CHECK_FALSE(NameList("! !a").has("b"));
}

TEST_CASE("a list of names takes what the C library's fnmatch takes") {
  std::mt19937 random(1);
  // Mostly one letter, so that long names match too.
  const auto draw = [&](std::string_view letters) {
    std::string text(random() % 12, 'a');
    for (char& letter : text) letter = random() % 5 == 0 ? letters[random() % letters.size()] : 'a';
    return text;
  };
  int matches = 0;
  for (int round = 0; round < 20'000; ++round) {
    const std::string first = draw("b*\xe9");
    const std::string second = draw("b*");
    const std::string name = draw("b\xe9");
    const auto fits = [&](const std::string& pattern) {
      return !pattern.empty() && fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
    };
    const bool is_listed = fits(first) || fits(second);
    matches += is_listed ? 1 : 0;
    INFO(name << " in " << first << " " << second);
    REQUIRE(NameList(first + (round % 2 == 0 ? " " : ", ") + second).has(name) == is_listed);
    std::string capitals = name;
    std::ranges::replace(capitals, 'a', 'A');
    REQUIRE(NameList(first + " " + second).has_in_any_case(capitals) == is_listed);
  }
  CHECK((matches > 2000 && matches < 18'000));
}

TEST_CASE("limit: the lists of names that rules keep") {
  NameLists lists;
  for (int time = 0; time < 2; ++time) {
    for (std::size_t i = 0; i < NameLists::kMostLists; ++i)
      REQUIRE(lists.of(std::to_string(i)).has(std::to_string(i)));
  }
  CHECK(lists.size() == NameLists::kMostLists);
  CHECK(lists.of("a").has("a"));
  CHECK(lists.size() == 1);
  lists.of(std::string(NameLists::kMostBytes - 1, 'b'));
  CHECK(lists.size() == 2);
  CHECK(lists.of("c").has("c"));
  CHECK(lists.size() == 1);
}
