// Traces for the tests of advice.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <string>
#include <vector>

namespace hc::test {

/// Shot noise: each page appears at some time, and its requests die away within a minute or so.
inline std::string bursty_trace(std::size_t requests, unsigned seed = 1) {
  std::mt19937 random(seed);
  std::vector<std::pair<double, int>> all;
  for (int page = 0; all.size() < requests; ++page) {
    const double start = std::uniform_real_distribution(0.0, 600.0)(random);
    const double count = std::min(1 / std::uniform_real_distribution(1e-9, 1.0)(random), 300.0);
    for (int i = 1; i <= count; ++i)
      all.emplace_back(start + std::exponential_distribution(1 / 30.0)(random), page);
  }
  std::ranges::sort(all);
  std::string trace = "time,client,object,size\n";
  for (const auto& [time, page] : all)
    trace += fmt::format("{:.3f},u{},p{},{}\n", time, random() % 100, page, 200 + page * 7919 % 4000);
  return trace;
}

/// Every request at one client, for the pages in turn.
inline std::string cyclic_trace(int requests, int pages) {
  std::string trace = "time,object,size\n";
  for (int i = 0; i < requests; ++i) trace += fmt::format("{},p{},1000\n", i, i % pages);
  return trace;
}

}  // namespace hc::test
