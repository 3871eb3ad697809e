#include "ee/code.hpp"

#include <fmt/core.h>

#include <array>

#include "base/error.hpp"
#include "base/text.hpp"

namespace hc::ee {
namespace {

constexpr const char* kEvictionOnWire = "@eviction";
/// The size of the data.
constexpr const char* kDataOnWire = "@data";
/// The evictor's size, a space, and its file. Each of its own parameters has the prefix before its name.
constexpr const char* kEvictorOnWire = "@evictor";
constexpr std::string_view kEvictorPrefix = "@evictor:";

void require_within(const std::string& file, std::string_view part, const Bytes& bytes, ByteCount limit) {
  if (bytes.size() > limit)
    throw Error(fmt::format("{}: {}{} bytes is over the limit of {}", file, part, bytes.size(), limit));
}

}  // namespace

Code::Code(std::string file, Bytes bytes, Parameters parameters)
    : file_(std::move(file)),
      wire_bytes_(std::move(bytes)),
      wire_parameters_(std::move(parameters)),
      bytes_(wire_bytes_),
      parameters_(wire_parameters_) {
  take_attachments();
  require_within(file_, "", bytes_, is_native() ? kMostNative : kMostSource);
  require_within(file_, "its data of ", data_, kMostData);
  require_within(file_, "with its data and its eviction, a load of ", wire_bytes_, kMostWithAttachments);
  fingerprint_ = sha256(wire_bytes_.view());
  if (wire_parameters_.empty()) return;

  // No program starts with a zero byte, so these cannot be mistaken for a source.
  std::string summary = std::string(1, '\0').append(view(fingerprint_));
  for (const auto& [name, value] : wire_parameters_) {
    summary += fmt::format("{}:{}{}:{}", name.size(), name, value.size(), value);
  }
  if (summary.size() > kMostParameters) {
    throw Error(fmt::format("{}: its parameters are over the limit of {} bytes", file_, kMostParameters));
  }
  fingerprint_ = sha256(summary);
}

bool Code::describe_attachments(const Parameters& wire_parameters) {
  return wire_parameters.contains(kDataOnWire) || wire_parameters.contains(kEvictorOnWire);
}

Bytes Code::take_last(std::string_view size) {
  const auto count = as_number<std::size_t>(size);
  if (!count || *count > bytes_.size())
    throw Error(file_ + ": parameters that start with '@' are not for users to set");
  const Bytes all = bytes_;
  bytes_ = all.slice(0, all.size() - *count);
  return all.slice(bytes_.size(), *count);
}

void Code::take_attachments() {
  if (auto eviction = parameters_.extract(kEvictionOnWire)) eviction_ = std::move(eviction.mapped());
  if (const auto evictor = parameters_.extract(kEvictorOnWire)) {
    Parameters own;
    for (const auto& [name, value] : wire_parameters_) {
      if (!name.starts_with(kEvictorPrefix)) continue;
      own.emplace(name.substr(kEvictorPrefix.size()), value);
      parameters_.erase(name);
    }
    if (own.contains(kEvictorOnWire)) throw Error(file_ + ": its eviction has an eviction of its own");
    const std::string& text = evictor.mapped();
    const std::size_t space = text.find(' ');
    evictor_ =
        std::make_shared<Code>(text.substr(space + 1), take_last(text.substr(0, space)), std::move(own));
  }
  if (const auto data = parameters_.extract(kDataOnWire)) data_ = take_last(data.mapped());
}

CodePtr Code::assemble(const Bytes& data, const std::optional<std::string>& eviction,
                       const Code* evictor) const {
  Parameters all = parameters_;
  if (!data.empty()) all.emplace(kDataOnWire, std::to_string(data.size()));
  if (eviction) all.emplace(kEvictionOnWire, *eviction);
  if (evictor != nullptr) {
    all.emplace(kEvictorOnWire, fmt::format("{} {}", evictor->wire_bytes_.size(), evictor->file_));
    for (const auto& [name, value] : evictor->wire_parameters_)
      all.emplace(std::string(kEvictorPrefix) + name, value);
  }
  const std::array parts{bytes_, data, evictor != nullptr ? evictor->wire_bytes_ : Bytes()};
  return std::make_shared<Code>(file_, Bytes::joined(parts), std::move(all));
}

CodePtr Code::with_data(const Bytes& data) const { return assemble(data, eviction_, evictor_.get()); }

CodePtr Code::with_eviction(const std::optional<std::string>& eviction) const {
  return assemble(data_, eviction, nullptr);
}

CodePtr Code::with_evictor(const Code& evictor) const { return assemble(data_, std::nullopt, &evictor); }

std::string abbreviated(const Fingerprint& fingerprint) { return to_hex(view(fingerprint).substr(0, 6)); }

}  // namespace hc::ee
