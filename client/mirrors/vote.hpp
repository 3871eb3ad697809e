#pragma once

#include <bitset>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "http/range.hpp"

namespace hc::client::mirrors {

inline constexpr std::size_t kMostMirrors = 32;
/// A mirror's place among the URLs.
using MirrorId = std::size_t;
using MirrorSet = std::bitset<kMostMirrors>;
using Range = http::ByteRange;
using Hash = std::uint64_t;

/// Finds which mirrors have the same file. Each mirror is asked for the same samples: the file's start, its
/// end, and every range over which two mirrors have been seen to differ. Mirrors that give the same size and
/// bytes are a party, and the largest party leads.
class Vote {
 public:
  /// Every mirror's first sample, which also tells the file's size. The range may reach past the end.
  static constexpr Range kFirstSample{0, 8 * kKiB};

  explicit Vote(std::size_t mirrors) : voters_(mirrors) {}

  /// The samples that the mirror has yet to give.
  std::vector<Range> owed_by(MirrorId mirror) const;
  /// Takes note of bytes from a mirror whose file has this size, if the range is a sample.
  void hear(MirrorId mirror, ByteCount size, Range range, Hash hash);
  /// The mirror has given other bytes for a range than `others` did, and `others` may include the mirror.
  void dispute(Range range, MirrorId mirror, Hash its, MirrorSet others, Hash theirs);

  /// The mirror will give nothing more. What it has given still counts.
  void lose(MirrorId mirror);
  /// The mirror's file has changed, so nothing that it has given counts.
  void disown(MirrorId mirror);
  /// The leading party cannot give the file that is wanted, and the next party takes its place.
  void reject_leaders();
  /// The leading party has given the file that is wanted, and leads from now on.
  void confirm_leaders() { confirmed_ = true; }

  MirrorSet leaders() const { return leaders_; }
  /// The size of the leaders' file.
  std::optional<ByteCount> size() const;
  /// The mirrors that may still be asked for something.
  MirrorSet present() const;
  /// The present mirrors that owe samples.
  MirrorSet awaited() const;
  /// No other party is as large, or can become so.
  bool is_decided() const { return leaders_.count() > runner_up_ + awaited().count(); }
  bool is_disowned(MirrorId mirror) const { return voters_[mirror].disowned; }
  bool is_rejected(MirrorId mirror) const { return voters_[mirror].rejected; }
  /// How the mirror's file differs from the leaders', in words; empty if no difference is known.
  std::string difference(MirrorId mirror) const;

 private:
  struct Voter {
    std::optional<ByteCount> size;
    /// By each sample's first and end.
    std::map<std::pair<ByteCount, ByteCount>, Hash> samples;
    bool lost = false;
    bool disowned = false;
    bool rejected = false;
  };

  std::vector<Range> samples_for(ByteCount size) const;
  static std::optional<Range> first_difference(const Voter& a, const Voter& b);
  void record(MirrorId mirror, Range range, Hash hash);
  void count();
  const Voter* leader() const;

  std::vector<Voter> voters_;
  /// The ranges over which mirrors differ, by the size of the file. Each range separates two mirrors for
  /// good, which bounds the number of ranges.
  std::map<ByteCount, std::vector<Range>> disputed_;
  MirrorSet leaders_;
  std::size_t runner_up_ = 0;
  bool confirmed_ = false;
};

}  // namespace hc::client::mirrors
