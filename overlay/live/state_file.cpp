#include "overlay/live/state_file.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::live {
namespace {

constexpr std::string_view kKind = "hopcache-state ";
constexpr std::string_view kFirstLine = "hopcache-state 1\n";
constexpr std::size_t kDigest = std::tuple_size_v<Digest>;

template <class Capsule>
Capsule take(std::string_view& rest) {
  mesh::Decoded decoded = mesh::decode(rest);
  auto* capsule = decoded.capsule<Capsule>();
  if (capsule == nullptr) throw Error("it is damaged");
  rest.remove_prefix(decoded.size);
  return std::move(*capsule);
}

}  // namespace

std::string encode_state(const State& state) {
  std::string content = std::string(view(state.choice)) + mesh::frame_of(state.deployment);
  for (const ee::CodePtr& code : state.code) {
    const std::string frame = mesh::frame_of(ee::CodeReply{code->fingerprint(), code});
    if (kFirstLine.size() + kDigest + content.size() + frame.size() <= kLargestState) content += frame;
  }
  return std::string(kFirstLine).append(view(sha256(content))).append(content);
}

State decode_state(std::string_view rest) {
  if (!rest.starts_with(kFirstLine)) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    if (!line.starts_with(kKind) || !http::parse_digits(line.substr(kKind.size())) || line == rest)
      throw Error("it is damaged, or is not a node's state");
    throw Error(
        fmt::format("it has format {}, and this hopcache reads only format 1", line.substr(kKind.size())));
  }
  rest.remove_prefix(kFirstLine.size());
  State state;
  if (rest.size() < 2 * kDigest || rest.substr(0, kDigest) != view(sha256(rest.substr(kDigest))))
    throw Error("it is damaged");
  rest.copy(state.choice.data(), kDigest, kDigest);
  rest.remove_prefix(2 * kDigest);
  state.deployment = take<ee::Deployment>(rest);
  while (!rest.empty()) {
    if (auto code = take<ee::CodeReply>(rest).code) state.code.push_back(std::move(code));
  }
  return state;
}

}  // namespace hc::live
