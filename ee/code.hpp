#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "base/bytes.hpp"
#include "base/hash.hpp"

namespace hc::ee {

/// Names a program and its parameters, and so cannot be forged. All zeros names none.
using Fingerprint = Digest;
using Parameters = std::map<std::string, std::string, std::less<>>;

/// A program as it is stored and sent: Lua source or a shared object.
class Code {
 public:
  static constexpr ByteCount kMostSource = 256 * kKiB;
  static constexpr ByteCount kMostNative = 16 * kMiB;
  static constexpr ByteCount kMostParameters = 16 * kKiB;

  /// `file` is for messages. Throws Error if a part is too large.
  Code(std::string file, Bytes bytes, Parameters parameters = {});

  const std::string& file() const { return file_; }
  const Bytes& bytes() const { return bytes_; }
  const Parameters& parameters() const { return parameters_; }
  /// The SHA-256 of the bytes or, with parameters, of that digest and the parameters.
  const Fingerprint& fingerprint() const { return fingerprint_; }
  bool is_native() const { return bytes_.view().starts_with("\177ELF"); }

 private:
  std::string file_;
  Bytes bytes_;
  Parameters parameters_;
  Fingerprint fingerprint_{};
};

using CodePtr = std::shared_ptr<const Code>;

/// The first digits, for people.
std::string abbreviated(const Fingerprint& fingerprint);

}  // namespace hc::ee
