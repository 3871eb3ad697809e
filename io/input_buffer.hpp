#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace hopcache::io {

/// What has been read from a connection and not yet consumed. It grows while reads fill it, and shrinks
/// again, so that an idle connection takes little.
class InputBuffer {
 public:
  std::string_view unread() const { return {bytes_.data() + begin_, end_ - begin_}; }
  void consume(std::size_t count) { begin_ += count; }

  /// Where the next read goes. This moves what is unread.
  std::span<char> make_room();
  void add(std::size_t count) {
    end_ += last_read_ = count;
    filled_up_ = end_ == bytes_.size();
  }

 private:
  std::vector<char> bytes_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t last_read_ = 0;
  bool filled_up_ = false;
};

}  // namespace hopcache::io
