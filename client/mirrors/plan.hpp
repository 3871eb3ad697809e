#pragma once

#include <functional>
#include <string_view>

#include "client/mirrors/vote.hpp"

namespace hc::client::mirrors {

/// What to ask each mirror for, and what to make of its answers. A Plan has no socket, file or clock.
///
/// A block counts as held while a mirror of the leading party has given the block. So the work starts with
/// the first mirror to answer, and the blocks of a mirror that is outvoted later are missing again. Each
/// block is fetched with the first bytes of the next, its seam, so that neighbours check each other all along
/// the file.
class Plan {
 public:
  static constexpr ByteCount kLargestFile = kMiB * kMiB;
  static constexpr ByteCount kSeam = 256;

  using Writer = std::function<void(ByteCount offset, std::string_view bytes)>;
  Plan(std::size_t mirrors, Writer write);

  /// The next range to ask the mirror for, which is under way from now on.
  std::optional<Range> next(MirrorId mirror);
  /// The bytes of a range that was under way, from a file of `size` bytes, at most kLargestFile.
  void receive(MirrorId mirror, ByteCount size, Range range, std::string_view bytes);
  /// What is under way at the mirror will not come.
  void release(MirrorId mirror);
  std::size_t under_way(MirrorId mirror) const { return mirrors_[mirror].asked.size(); }

  /// These three are as in Vote. The first two also release the mirror.
  void lose(MirrorId mirror);
  void disown(MirrorId mirror);
  void reject_leaders();
  const Vote& vote() const { return vote_; }

  ByteCount held() const { return held_; }
  bool is_whole() const { return vote_.size() == held_; }
  /// The part of the file that is from this mirror.
  ByteCount given_by(MirrorId mirror) const;

  /// The whole file is right, and stays as it is.
  void accept();
  /// The whole file is wrong. Until that changes, every leader is asked for every block.
  void suspect() { suspected_ = true; }
  bool is_suspected() const { return suspected_ && is_whole(); }
  /// Every leader that is left has given every block with the bytes that are held.
  bool is_unanimous() const;

 private:
  struct Block {
    /// The hashes of the block with its seam, of the block's first bytes, and of the seam.
    Hash whole = 0;
    Hash start = 0;
    Hash seam = 0;
    /// The mirrors that gave exactly these bytes, and the first mirror to do so.
    MirrorSet witnesses;
    MirrorId giver = 0;
  };
  struct Mirror {
    std::vector<Range> asked;
    ByteCount received = 0;
    /// The mirror has given, or been asked for, every block before this one.
    std::size_t compared = 0;
  };

  /// The range includes the block's seam.
  Range range_of(std::size_t block) const;
  ByteCount size_of(std::size_t block) const;
  std::optional<std::size_t> block_at(Range range) const;
  bool is_held(std::size_t block) const { return (blocks_[block].witnesses & leaders_).any(); }
  std::size_t askers_of(Range range) const;
  bool has_asked(MirrorId mirror, Range range) const;

  std::optional<Range> choose(MirrorId mirror);
  std::optional<Range> straggler() const;
  void take_block(MirrorId mirror, std::size_t index, Hash hash, std::string_view bytes);
  void check_seams(MirrorId mirror, std::size_t index);
  void follow_vote();
  void rewind();

  Writer write_;
  Vote vote_;
  std::vector<Mirror> mirrors_;
  MirrorSet leaders_;
  ByteCount size_ = 0;
  ByteCount block_size_ = 1;
  std::vector<Block> blocks_;
  /// Every block before this one is held or under way.
  std::size_t unclaimed_ = 0;
  ByteCount held_ = 0;
  bool suspected_ = false;
  bool accepted_ = false;
};

}  // namespace hc::client::mirrors
