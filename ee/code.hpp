#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "base/bytes.hpp"
#include "base/hash.hpp"

namespace hc::ee {

/// The hash that names a program with its parameters, so the name cannot be forged. All zeros names none.
using Fingerprint = Digest;
using Parameters = std::map<std::string, std::string, std::less<>>;

/// A program as it is stored and sent: Lua source or a shared object, with its parameters. It never changes.
class Code {
 public:
  static constexpr ByteCount kMostSource = 256 * kKiB;
  static constexpr ByteCount kMostNative = 16 * kMiB;
  static constexpr ByteCount kMostParameters = 16 * kKiB;

  /// `file` is for messages, and `parameters` are as `wire_parameters` gives them. Throws Error if a part is
  /// too large.
  Code(std::string file, Bytes bytes, Parameters parameters = {});

  const std::string& file() const { return file_; }
  const Bytes& bytes() const { return bytes_; }
  const Parameters& parameters() const { return parameters_; }
  /// The eviction that was loaded with a heuristic, in place of the one that the heuristic asks for.
  const std::optional<std::string>& eviction() const { return eviction_; }
  /// The parameters as frames, fingerprints and `status` have them, with the eviction as one more.
  Parameters wire_parameters() const;
  std::shared_ptr<const Code> with_eviction(std::optional<std::string> eviction) const;
  /// The SHA-256 of the bytes or, with wire parameters, of that digest and those parameters.
  const Fingerprint& fingerprint() const { return fingerprint_; }
  bool is_native() const { return bytes_.view().starts_with("\177ELF"); }

 private:
  std::string file_;
  Bytes bytes_;
  Parameters parameters_;
  std::optional<std::string> eviction_;
  Fingerprint fingerprint_{};
};

using CodePtr = std::shared_ptr<const Code>;

/// The fingerprint's first digits, for people.
std::string abbreviated(const Fingerprint& fingerprint);

}  // namespace hc::ee
