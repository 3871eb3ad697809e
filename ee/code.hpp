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
///
/// It may have attachments: a data file and, for a heuristic, an evictor. On the wire their bytes follow the
/// program's own, and parameters that start with "@" describe them.
class Code {
 public:
  static constexpr ByteCount kMostSource = 256 * kKiB;
  static constexpr ByteCount kMostNative = 16 * kMiB;
  static constexpr ByteCount kMostData = 16 * kMiB;
  static constexpr ByteCount kMostWithAttachments = 19 * kMiB;
  static constexpr ByteCount kMostParameters = 16 * kKiB;

  /// `file` is for messages. The others are as `wire_bytes` and `wire_parameters` give them. Throws Error if
  /// a part is too large.
  Code(std::string file, Bytes bytes, Parameters parameters = {});

  const std::string& file() const { return file_; }
  const Bytes& bytes() const { return bytes_; }
  const Parameters& parameters() const { return parameters_; }
  /// Empty without a data file.
  const Bytes& data() const { return data_; }
  /// What was loaded with a heuristic, in place of the eviction that the heuristic asks for: a built-in
  /// eviction, or an evictor, or neither.
  const std::optional<std::string>& eviction() const { return eviction_; }
  const std::shared_ptr<const Code>& evictor() const { return evictor_; }
  bool has_attachments() const { return !data_.empty() || evictor_; }
  static bool describe_attachments(const Parameters& wire_parameters);

  /// These two are as frames, fingerprints and `status` have them.
  const Bytes& wire_bytes() const { return wire_bytes_; }
  const Parameters& wire_parameters() const { return wire_parameters_; }
  std::shared_ptr<const Code> with_data(const Bytes& data) const;
  /// Each of these two replaces both the eviction and the evictor.
  std::shared_ptr<const Code> with_eviction(const std::optional<std::string>& eviction) const;
  std::shared_ptr<const Code> with_evictor(const Code& evictor) const;

  /// The SHA-256 of the wire bytes or, with wire parameters, of that digest and those parameters.
  const Fingerprint& fingerprint() const { return fingerprint_; }
  bool is_native() const { return bytes_.view().starts_with("\177ELF"); }
  bool has_native() const { return is_native() || (evictor_ && evictor_->is_native()); }

 private:
  void take_attachments();
  Bytes take_last(std::string_view size);
  std::shared_ptr<const Code> assemble(const Bytes& data, const std::optional<std::string>& eviction,
                                       const Code* evictor) const;

  std::string file_;
  Bytes wire_bytes_;
  Parameters wire_parameters_;
  Bytes bytes_;
  Parameters parameters_;
  Bytes data_;
  std::optional<std::string> eviction_;
  std::shared_ptr<const Code> evictor_;
  Fingerprint fingerprint_{};
};

using CodePtr = std::shared_ptr<const Code>;

/// The fingerprint's first digits, for people.
std::string abbreviated(const Fingerprint& fingerprint);

}  // namespace hc::ee
