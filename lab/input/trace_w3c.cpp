// W3C's Extended Log File Format, as IIS, CloudFront and other CDNs write it.
#include <algorithm>

#include "lab/input/named_fields.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

constexpr std::string_view kFieldsDirective = "#Fields:";

class W3cLog final : public Entries {
 public:
  W3cLog(Lines lines, TraceOptions options) : lines_(std::move(lines)), options_(std::move(options)) {}

  bool next(Entry& entry) override {
    const NamedFields::Source source = [this](std::size_t place) { return cells_[place]; };
    for (std::string_view text; lines_.next(text);) {
      // A server writes a new list when its settings change.
      if (text.starts_with(kFieldsDirective)) names_ = words_of(text.substr(kFieldsDirective.size()));
      if (text.starts_with('#') || trimmed(text).empty()) continue;
      if (names_.empty()) lines_.reject("a W3C log needs a #Fields line before its first entry");
      const bool is_whole =
          split_row(text, text.find('\t') == std::string_view::npos ? ' ' : '\t', cells_, unquoted_);
      if (is_whole && cells_.size() == names_.size()) {
        if (!fields_ || fields_->names() != names_) fields_.emplace(names_, source, lines_, options_);
        if (fields_->read(source, lines_, entry)) return true;
      } else if (!fields_) {
        lines_.reject(shown(text) + " does not have the " + std::to_string(names_.size()) +
                      " fields that #Fields lists");
      }
      unreadable_.add(lines_.number());
    }
    return false;
  }

  const Lines& lines() const override { return lines_; }
  Reading reading() const override { return fields_ ? fields_->reading("w3c") : Reading{"w3c"}; }
  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = fields_ ? fields_->notes(lines_) : std::vector<std::string>();
    unreadable_.report(notes, lines_.file(), "Skipped lines that do not have the fields that #Fields lists");
    return notes;
  }

 private:
  Lines lines_;
  TraceOptions options_;
  std::vector<std::string> names_;
  std::optional<NamedFields> fields_;
  std::vector<std::string_view> cells_;
  std::string unquoted_;
  Occurrences unreadable_;
};

}  // namespace

bool looks_like_w3c(Preview lines) {
  return std::ranges::any_of(lines, [](std::string_view line) { return line.starts_with(kFieldsDirective); });
}

std::unique_ptr<Entries> read_w3c(Lines lines, const TraceOptions& options) {
  return std::make_unique<W3cLog>(std::move(lines), options);
}

}  // namespace hc::lab
