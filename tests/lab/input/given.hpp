#pragma once

#include <catch2/catch.hpp>
#include <filesystem>
#include <string>
#include <vector>

#include "lab/options.hpp"
#include "lab/requests.hpp"
#include "tests/support/needs.hpp"

namespace hc::test {

using Settings = std::map<std::string, std::string>;

/// Each option's source is "--KEY".
inline lab::Options given(const Settings& settings) {
  lab::Options options;
  for (const auto& [key, text] : settings) options[key] = {text, "--" + key};
  return options;
}

inline std::string joined(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) text += line + "\n";
  return text;
}

/// A request that owns its text.
struct Seen {
  double seconds;
  std::string object;
  std::string client;
  ByteCount size;
  std::optional<Duration> lifetime;
  Duration age;
  std::uint64_t version;

  bool operator==(const Seen&) const = default;
};

inline std::vector<Seen> drain(lab::Requests& requests) {
  std::vector<Seen> all;
  for (lab::Request r; requests.next(r);)
    all.push_back({to_seconds(r.time), std::string(r.object), std::string(r.client), r.size, r.lifetime,
                   r.age, r.version});
  return all;
}

}  // namespace hc::test
