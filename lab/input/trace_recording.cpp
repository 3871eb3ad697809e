// What `hopcache record` writes.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "client/recording.hpp"
#include "http/fields.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

class Recording final : public Entries {
 public:
  explicit Recording(Lines lines) : lines_(std::move(lines)) {}

  bool next(Entry& entry) override {
    for (std::string_view line; lines_.next(line);) {
      line = trimmed(line);
      if (line.empty() || line == client::kRecordingHeader) continue;
      if (line.starts_with("# ")) {
        read_comment(line);
        continue;
      }
      has_ended_ = false;
      if (read_row(line, entry)) return true;
      const std::string message = fmt::format(
          "{} is not a row of {}; read a recording that a spreadsheet has saved with --with trace.format=csv "
          "--with trace.client=edge",
          shown(line), client::kRecordingHeader);
      const std::uint64_t number = lines_.number();
      // A recorder that is killed may leave half a line.
      if (lines_.next(line) || rows_ == 0) reject_line(lines_.file(), number, message);
    }
    return false;
  }

  const Lines& lines() const override { return lines_; }

  Reading reading() const override {
    return {"recording",
            {{"time", "time"}, {"object", "key"}, {"client", "edge"}, {"size", "size"}, {"ttl", "ttl"}},
            share_.value_or(1),
            cacheable_ == 0 ? std::nullopt : std::optional(head_bytes_ / cacheable_)};
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = lacks_;
    if (!has_ended_) notes.push_back(lines_.file() + ": The recording is cut short, or still being written.");
    if (share_.value_or(1) < 1) {
      notes.push_back(fmt::format("{}: It has {:.3g}% of the keys, so the caches are scaled to match.",
                                  lines_.file(), 100 * share_.value_or(1)));
    }
    return notes;
  }

 private:
  static std::optional<std::string_view> after(std::string_view start, std::string_view line) {
    return line.starts_with(start) ? std::optional(line.substr(start.size())) : std::nullopt;
  }

  void read_comment(std::string_view line) {
    constexpr std::size_t kMostLacks = 100;
    if (const auto format = after(client::kRecordingMark, line)) {
      if (http::parse_digits(*format) != client::kRecordingFormat) {
        lines_.reject(fmt::format("the recording has format {}, and this release reads {}", shown(*format),
                                  client::kRecordingFormat));
      }
    } else if (const auto text = after(client::kRecordingSample, line)) {
      const double share = as_number<double>(*text).value_or(0);
      if (std::isnan(share) || share <= 0 || share > 1)
        lines_.reject(shown(*text) + " is not a share above 0 and up to 1");
      if (share_.value_or(share) != share) lines_.reject("recordings of different samples cannot be joined");
      share_ = share;
    } else if (const auto lack = after(client::kRecordingLack, line); lack && lacks_.size() < kMostLacks) {
      lacks_.push_back(printable(*lack));
    }
    has_ended_ |= line == client::kRecordingEnd;
  }

  bool read_row(std::string_view line, Entry& entry) {
    std::array<std::string_view, 7> cells;
    for (std::string_view& cell : cells) {
      cell = line.substr(0, line.find(','));
      line.remove_prefix(std::min(cell.size() + 1, line.size()));
    }
    const double time = as_number<double>(cells[0]).value_or(-1);
    const auto size = http::parse_digits(cells[3]);
    const auto lifetime = http::parse_digits(cells[4]);
    const auto head = http::parse_digits(cells[6]);
    const bool is_cacheable = cells[5] == "1";
    const bool has_numbers = time >= 0 && time <= kLatestTime && size && lifetime && head;
    if (!has_numbers || static_cast<double>(*size) > kLargestSize ||
        static_cast<double>(*lifetime) > kLatestTime || *head > kMiB || cells[2].empty() ||
        (!is_cacheable && cells[5] != "0") || !line.empty())
      return false;
    entry.time = from_seconds(time);
    entry.client = cells[1];
    // One client may pass a page by that is cached for others.
    entry.target = is_cacheable ? cells[2] : object_.assign(cells[2]).append(" uncacheable");
    entry.size = size;
    entry.lifetime = std::chrono::seconds(is_cacheable ? *lifetime : 0);
    head_bytes_ += is_cacheable ? *head : 0;
    cacheable_ += is_cacheable ? 1 : 0;
    ++rows_;
    return true;
  }

  Lines lines_;
  std::string object_;
  std::optional<double> share_;
  std::vector<std::string> lacks_;
  bool has_ended_ = false;
  std::uint64_t rows_ = 0;
  std::uint64_t cacheable_ = 0;
  ByteCount head_bytes_ = 0;
};

}  // namespace

bool looks_like_recording(Preview lines) {
  return std::ranges::any_of(at_most(5, lines), [](std::string_view line) {
    return trimmed(line).starts_with(client::kRecordingMark) || trimmed(line) == client::kRecordingHeader;
  });
}

std::unique_ptr<Entries> read_recording(Lines lines, const TraceOptions& /*options*/) {
  return std::make_unique<Recording>(std::move(lines));
}

}  // namespace hc::lab
