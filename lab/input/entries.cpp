#include "lab/input/entries.hpp"

#include <algorithm>
#include <cmath>

#include "base/bounded_table.hpp"
#include "base/text.hpp"
#include "http/fields.hpp"

namespace hc::lab {
namespace {

bool is_page_status(std::uint64_t status) {
  return status == 200 || status == 203 || status == 206 || status == 304;
}

/// Those in small letters are what traces of key-value stores and disks call it.
bool is_write(const Entry& entry) {
  return !entry.method.empty() && entry.method != "GET" && entry.status.value_or(200) / 200 == 1 &&
         http::is_one_of(entry.method, {"PUT", "POST", "PATCH", "DELETE", "set", "add", "replace", "cas",
                                        "append", "prepend", "incr", "decr", "write"});
}

/// Logs write a dash for what they lack.
std::string_view unless_dash(std::string_view text) { return text == "-" ? std::string_view() : text; }

void split_request_line(Entry& entry) {
  const auto version = entry.method.empty() && entry.target.size() > 12 ? entry.target.rfind(" HTTP/") : 0;
  if (version == std::string_view::npos || version <= entry.target.find(' ')) return;
  entry.target = entry.target.substr(0, version);
  entry.method = take_word(entry.target);
  entry.target = trimmed(entry.target);
}

class PageRequests final : public Records {
 public:
  PageRequests(std::unique_ptr<Entries> entries, bool with_writes)
      : entries_(std::move(entries)), with_writes_(with_writes) {}

  [[gnu::flatten]] bool next(Request& request) override {
    for (Entry entry; entries_->next(entry); entry = {}) {
      split_request_line(entry);
      request.is_write = with_writes_ && is_write(entry);
      if (Occurrences* reason = request.is_write ? nullptr : reason_to_skip(entry)) {
        reason->add(line());
        continue;
      }
      request.time = entry.time.value_or(std::chrono::seconds(untimed_));
      request.object = object_of(entry);
      request.columns = entry.columns;
      request.client = client_of(entry);
      request.type = unless_dash(entry.type);
      if (request.is_write) return writes_.add(line()), true;
      untimed_ += entry.time ? 0 : 1;
      if (entry.lifetime)
        request.lifetime = entry.lifetime == Duration::max() ? std::nullopt : entry.lifetime;
      request.size = entry.size.value_or(request.size);
      if (entry.status && entry.size) remember_size(request, *entry.status);
      return true;
    }
    return false;
  }

  std::uint64_t line() const override { return entries_->lines().number(); }
  Reading reading() const override { return entries_->reading(); }

  /// Logs count the bytes sent, which are too few when the client gave up, so the largest count is best.
  void amend(Request& request) override {
    if (!is_log_) return;
    if (const ByteCount* largest = sizes_.peek(request.object))
      request.size = std::max(request.size, *largest);
    if (request.size == 0) ++sizeless_;
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = entries_->notes();
    const std::string& file = entries_->lines().file();
    writes_.report(notes, file, "Writes are no requests, and only invalidate their pages");
    not_get_.report(notes, file, "Skipped requests other than GET");
    errors_.report(notes, file, "Skipped requests that failed");
    no_page_.report(notes, file, "Skipped redirects and other answers without a page");
    if (untimed_ > 0) notes.push_back(file + ": It gives no times, so requests are a second apart.");
    if (sizeless_ > 0) {
      notes.push_back(file + ": Requests are for pages whose size the log does not give: " +
                      std::to_string(sizeless_) + " in all.");
    }
    return notes;
  }

 private:
  Occurrences* reason_to_skip(const Entry& entry) {
    // The last two are what traces of key-value stores and disks call it.
    if (!entry.method.empty() && !http::is_one_of(entry.method, {"GET", "gets", "read"})) return &not_get_;
    if (!entry.status) return nullptr;
    if (*entry.status >= 400 || *entry.status == 0) return &errors_;
    return is_page_status(*entry.status) ? nullptr : &no_page_;
  }

  /// A client may be a node, so its name is spelt as a node's is.
  std::string_view client_of(const Entry& entry) {
    const std::string_view client = entry.status ? unless_dash(entry.client) : entry.client;
    return std::ranges::all_of(client, [](unsigned char c) { return c < 0x80; }) ? client
                                                                                 : client_ = as_utf8(client);
  }

  std::string_view object_of(const Entry& entry) {
    std::string_view host = entry.target.starts_with('/') ? unless_dash(entry.host) : std::string_view();
    const std::string_view query = unless_dash(entry.query);
    if (host.empty() && query.empty()) return entry.target;
    if (host.ends_with(":80") || host.ends_with(":443")) host = host.substr(0, host.rfind(':'));
    object_ = http::to_lower(host).append(entry.target);
    if (!query.empty()) object_.append(query.starts_with('?') ? "" : "?").append(query);
    return object_;
  }

  void remember_size(Request& request, std::uint64_t status) {
    is_log_ = true;
    // What a 304 or a 206 sent is not the page.
    if (status == 304 || status == 206) request.size = 0;
    if (ByteCount* largest = sizes_.find(request.object)) {
      *largest = std::max(*largest, request.size);
    } else if (request.size > 0) {
      sizes_.put(request.object, request.size);
    }
  }

  std::unique_ptr<Entries> entries_;
  bool with_writes_;
  std::string object_;
  std::string client_;
  bool is_log_ = false;
  BoundedTable<ByteCount> sizes_{32 * kMiB};
  Occurrences writes_;
  Occurrences not_get_;
  Occurrences errors_;
  Occurrences no_page_;
  std::int64_t untimed_ = 0;
  std::uint64_t sizeless_ = 0;
};

}  // namespace

std::unique_ptr<Records> requests_among(std::unique_ptr<Entries> entries, bool with_writes) {
  return std::make_unique<PageRequests>(std::move(entries), with_writes);
}

Duration from_seconds(double seconds) { return Duration(std::llround(seconds * 1e6)); }

bool sounds_like_size(std::string_view name) {
  const std::string letters = folded(name);
  if (letters.find("firstbyte") != std::string::npos) return false;
  return std::ranges::any_of(std::array{"size", "byte", "length"},
                             [&](const char* sign) { return letters.find(sign) != std::string::npos; }) ||
         is_among(letters, "len sz");
}

}  // namespace hc::lab
