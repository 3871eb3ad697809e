#pragma once

#include <set>
#include <string>
#include <string_view>

namespace hc::rules {

/// The value of the field that holds a page's tags, with each tag once.
class TagList {
 public:
  void add(std::string_view tag) {
    if (known_.emplace(tag).second) text_.append(text_.empty() ? "" : ",").append(tag);
  }
  const std::string& text() const { return text_; }

 private:
  std::set<std::string> known_;
  std::string text_;
};

}  // namespace hc::rules
