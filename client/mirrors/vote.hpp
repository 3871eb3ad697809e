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

/// Which mirrors have the same file. Each is asked for the same samples: the file's start, its end, and every
/// range over which two have been seen to differ. Those that give the same size and bytes are a party, and
/// the largest party leads.
class Vote {
 public:
  /// Every mirror's first sample, which also tells its size. It may reach past the end.
  static constexpr Range kFirstSample{0, 8 * kKiB};

  explicit Vote(std::size_t mirrors) : voters_(mirrors) {}

  /// The samples that the mirror has yet to give.
  std::vector<Range> owed_by(MirrorId mirror) const;
  /// Takes note of bytes from a mirror whose file has this size, if they are a sample.
  void hear(MirrorId mirror, ByteCount size, Range range, Hash hash);
  /// The mirror has given other bytes for a range than `others` did, which may include itself.
  void dispute(Range range, MirrorId mirror, Hash its, MirrorSet others, Hash theirs);

  /// It will give nothing more. What it has given still counts.
  void lose(MirrorId mirror);
  /// Its file has changed, so nothing that it has given counts.
  void disown(MirrorId mirror);
  /// The leading party cannot give the file that is wanted, and the next takes its place.
  void reject_leaders();
  /// The leading party has given the file that is wanted, and leads from now on.
  void confirm_leaders() { confirmed_ = true; }

  MirrorSet leaders() const { return leaders_; }
  /// Of the leaders' file.
  std::optional<ByteCount> size() const;
  /// Those that may still be asked for something.
  MirrorSet present() const;
  /// Those of them that owe samples.
  MirrorSet awaited() const;
  /// No other party is as large, or can become so.
  bool is_decided() const { return leaders_.count() > runner_up_ + awaited().count(); }
  bool is_disowned(MirrorId mirror) const { return voters_[mirror].disowned; }
  bool is_rejected(MirrorId mirror) const { return voters_[mirror].rejected; }
  /// How its file differs from the leaders', in words; empty if it is not known to.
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
  /// By the size of the file. Each parts two mirrors for good, which bounds their number.
  std::map<ByteCount, std::vector<Range>> disputed_;
  MirrorSet leaders_;
  std::size_t runner_up_ = 0;
  bool confirmed_ = false;
};

}  // namespace hc::client::mirrors
