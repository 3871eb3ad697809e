#include "ee/code.hpp"

#include <fmt/core.h>

#include "base/error.hpp"

namespace hc::ee {
namespace {

constexpr const char* kEvictionOnWire = "@eviction";

}  // namespace

Code::Code(std::string file, Bytes bytes, Parameters parameters)
    : file_(std::move(file)), bytes_(std::move(bytes)), parameters_(std::move(parameters)) {
  const ByteCount limit = is_native() ? kMostNative : kMostSource;
  if (bytes_.size() > limit) {
    throw Error(fmt::format("{}: {} bytes is over the limit of {}", file_, bytes_.size(), limit));
  }
  fingerprint_ = sha256(bytes_.view());
  if (parameters_.empty()) return;

  // No program starts with a zero byte, so these cannot be mistaken for a source.
  std::string summary = std::string(1, '\0').append(view(fingerprint_));
  for (const auto& [name, value] : parameters_) {
    summary += fmt::format("{}:{}{}:{}", name.size(), name, value.size(), value);
  }
  if (summary.size() > kMostParameters) {
    throw Error(fmt::format("{}: its parameters are over the limit of {} bytes", file_, kMostParameters));
  }
  fingerprint_ = sha256(summary);
  if (auto eviction = parameters_.extract(kEvictionOnWire)) eviction_ = std::move(eviction.mapped());
}

Parameters Code::wire_parameters() const {
  Parameters all = parameters_;
  if (eviction_) all.emplace(kEvictionOnWire, *eviction_);
  return all;
}

CodePtr Code::with_eviction(std::optional<std::string> eviction) const {
  Parameters all = parameters_;
  if (eviction) all.emplace(kEvictionOnWire, std::move(*eviction));
  return std::make_shared<Code>(file_, bytes_, std::move(all));
}

std::string abbreviated(const Fingerprint& fingerprint) { return to_hex(view(fingerprint).substr(0, 6)); }

}  // namespace hc::ee
