// The access logs of web servers and of Squid.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/bounded_table.hpp"
#include "lab/input/numbers.hpp"
#include "lab/input/trace_formats.hpp"

namespace hopcache::lab {
namespace {

constexpr auto npos = std::string_view::npos;

struct LogEntry {
  Duration time;
  std::string_view client;
  std::string_view method;
  std::string_view target;
  std::uint64_t status;
  ByteCount size;
};

std::optional<ByteCount> parse_log_size(std::string_view text) {
  return text == "-" ? 0 : parse_digits(text);
}

/// Old servers did not escape quotes in a request, so its end is the quote that a status follows.
std::size_t end_of_request(std::string_view text) {
  for (auto quote = text.find('"'); quote != npos; quote = text.find('"', quote + 1)) {
    std::string_view rest = text.substr(quote + 1);
    if (rest.empty() || !is_space(rest[0]) || text.substr(0, quote).ends_with('\\')) continue;
    if (const std::string_view status = take_word(rest); status.size() == 3 && parse_digits(status))
      return quote;
  }
  return npos;
}

/// host ident user [date] "method target version" status size ...
std::optional<LogEntry> parse_common(std::string_view line) {
  const auto open = line.find('[', 1);
  const auto close = line.find(']', open);
  const auto quote = line.find('"', close);
  if (quote == npos) return std::nullopt;
  const auto time = parse_date(line.substr(open + 1, close - open - 1), DateOrder::day_first);
  std::string_view hosts = line.substr(0, open);
  std::string_view client = take_word(hosts);
  // Apache's vhost_combined puts the server first.
  if (std::ranges::count(trimmed(hosts), ' ') == 2 && std::ranges::count(client, ':') == 1)
    client = take_word(hosts);

  line.remove_prefix(quote + 1);
  const auto end = end_of_request(line);
  if (!time || end == npos) return std::nullopt;
  std::string_view request = line.substr(0, end);
  line.remove_prefix(end + 1);
  const auto status = parse_digits(take_word(line));
  const auto size = parse_log_size(take_word(line));
  const std::string_view method = take_word(request);
  const std::string_view target = trimmed(request.substr(0, request.rfind(" HTTP/")));
  if (!size || target.empty()) return std::nullopt;
  return LogEntry{*time, client, method, target, *status, *size};
}

/// time elapsed client result/status size method URL ...
std::optional<LogEntry> parse_squid(std::string_view line) {
  const auto seconds = parse_number(take_word(line), '.');
  take_word(line);
  const std::string_view client = take_word(line);
  const std::string_view result = take_word(line);
  const auto slash = result.find('/');
  if (!seconds || std::abs(*seconds) > kLatestTime || slash == npos) return std::nullopt;
  const auto status = parse_digits(result.substr(slash + 1));
  const auto size = parse_log_size(take_word(line));
  const std::string_view method = take_word(line);
  const std::string_view target = take_word(line);
  if (!status || !size || target.empty()) return std::nullopt;
  return LogEntry{Duration(std::llround(*seconds * 1e6)), client, method, target, *status, *size};
}

bool is_page_status(std::uint64_t status) {
  return status == 200 || status == 203 || status == 206 || status == 304;
}

class Log final : public Records {
 public:
  Log(Lines lines, LogFormat format)
      : lines_(std::move(lines)), parse_(format == LogFormat::squid ? parse_squid : parse_common) {}

  bool next(Request& request) override {
    for (std::string_view text; lines_.next(text);) {
      if (trimmed(text).empty()) continue;
      const std::optional<LogEntry> entry = parse_(text);
      if (Tally* reason = reason_to_skip(entry)) {
        reason->add(line());
        continue;
      }
      request.time = entry->time;
      request.object = entry->target;
      request.client = entry->client == "-" ? std::string_view() : entry->client;
      // What a 304 or a 206 sent is not the page.
      request.size = entry->status == 304 || entry->status == 206 ? 0 : entry->size;
      remember_size(request);
      return true;
    }
    return false;
  }

  std::uint64_t line() const override { return lines_.number(); }

  /// Logs count the bytes sent, which are too few when the client gave up, so the largest count is best.
  void amend(Request& request) override {
    if (const ByteCount* largest = sizes_.peek(request.object))
      request.size = std::max(request.size, *largest);
    if (request.size == 0) ++sizeless_;
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = lines_.notes();
    unreadable_.report(notes, lines_.file(), "Skipped lines that are not in the log's format");
    not_get_.report(notes, lines_.file(), "Skipped requests other than GET");
    errors_.report(notes, lines_.file(), "Skipped requests that failed");
    no_page_.report(notes, lines_.file(), "Skipped redirects and other answers without a page");
    if (sizeless_ > 0) {
      notes.push_back(lines_.file() + ": Requests are for pages whose size the log does not give: " +
                      std::to_string(sizeless_) + " in all.");
    }
    return notes;
  }

 private:
  Tally* reason_to_skip(const std::optional<LogEntry>& entry) {
    if (!entry) return &unreadable_;
    if (entry->method != "GET") return &not_get_;
    if (entry->status >= 400 || entry->status == 0) return &errors_;
    return is_page_status(entry->status) ? nullptr : &no_page_;
  }

  void remember_size(const Request& request) {
    if (ByteCount* largest = sizes_.find(request.object)) {
      *largest = std::max(*largest, request.size);
    } else if (request.size > 0) {
      sizes_.put(request.object, request.size);
    }
  }

  Lines lines_;
  std::optional<LogEntry> (*parse_)(std::string_view);
  BoundedTable<ByteCount> sizes_{32 * kMiB};
  Tally unreadable_;
  Tally not_get_;
  Tally errors_;
  Tally no_page_;
  std::uint64_t sizeless_ = 0;
};

}  // namespace

std::optional<LogFormat> detect_log(std::span<const std::string_view> lines) {
  for (const std::string_view line : lines) {
    if (parse_common(line)) return LogFormat::common;
    if (parse_squid(line)) return LogFormat::squid;
  }
  return std::nullopt;
}

std::unique_ptr<Records> read_log(Lines lines, LogFormat format) {
  return std::make_unique<Log>(std::move(lines), format);
}

}  // namespace hopcache::lab
