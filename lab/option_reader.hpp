#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/time.hpp"
#include "lab/options.hpp"

namespace hc::lab {

/// Written "LOW..HIGH", or as one value that is both.
template <class T>
struct Range {
  T low{};
  T high{};
};

/// Reads Options as typed values. A getter gives nothing for an absent key, and throws Error, as
/// "SOURCE: KEY: message", for a bad value. Keys become known by being asked for.
class OptionReader {
 public:
  /// `options` must outlive the reader. `subject` is what the options describe, such as "a trace".
  OptionReader(const Options& options, std::string subject)
      : options_(options), subject_(std::move(subject)) {}

  const Option* find(std::string_view key);
  /// The keys "NAME.*" are for another reader.
  void leave_section(std::string_view name) { known_.push_back(std::string(name) + ".*"); }
  bool has(std::string_view key) { return find(key) != nullptr; }

  std::optional<std::string> text(std::string_view key);
  std::optional<std::string> choice(std::string_view key, const std::vector<std::string_view>& choices);
  /// "true" or "false".
  std::optional<bool> flag(std::string_view key);
  std::optional<std::uint64_t> integer(std::string_view key, std::uint64_t least = 0,
                                       std::uint64_t most = UINT64_MAX);
  std::optional<double> number(std::string_view key, double least, double most);
  /// From 0 to 1, or a percentage.
  std::optional<double> share(std::string_view key);
  /// Events a second, above zero, from a text such as "5/min".
  std::optional<double> rate(std::string_view key);
  std::optional<ByteCount> size(std::string_view key);
  std::optional<Duration> duration(std::string_view key, Duration least = {});
  std::optional<Range<ByteCount>> size_range(std::string_view key, ByteCount least = 0);
  std::optional<Range<Duration>> duration_range(std::string_view key, Duration least = {});

  /// What `parser` makes of the text. The source and the key are put before the parser's Error.
  template <class Parser>
  auto parse(std::string_view key, Parser parser) -> std::optional<decltype(parser(std::string_view()))> {
    const Option* option = find(key);
    if (option == nullptr) return std::nullopt;
    try {
      return parser(std::string_view(option->text));
    } catch (const Error& error) {
      reject(key, error.what());
    }
  }

  /// Throws if more than one of `keys` is given.
  void allow_one_of(std::initializer_list<std::string_view> keys);
  /// Throws if one of `keys` is given although `met` is false. `need` names what is then missing.
  void require_for(std::initializer_list<std::string_view> keys, bool met, std::string_view need);
  /// Throws, listing the known keys, if an option has a key that no getter has asked for. Call it after the
  /// last getter.
  void reject_unknown() const;
  /// Throws Error, as "SOURCE: KEY: message". For an absent key, the source is that of another option, if
  /// there is one.
  [[noreturn]] void reject(std::string_view key, std::string_view message) const;

 private:
  const Options& options_;
  std::string subject_;
  std::vector<std::string> known_;
};

}  // namespace hc::lab
