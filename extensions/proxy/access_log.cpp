#include "extensions/proxy/access_log.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "http/date.hpp"

namespace hopcache::proxy {
namespace {

io::Descriptor open_for_appending(const std::filesystem::path& path) {
  return io::Descriptor(
      open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0640));  // NOLINT(*-vararg)
}

/// No client can end a field or a line, or send a terminal a command.
std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < ' ' || byte > '~' || c == '"' || c == '\\') {
      result += fmt::format("\\x{:02X}", byte);
    } else {
      result += c;
    }
  }
  return result;
}

std::string timestamp() {
  const std::string date =
      http::format_date(std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()));
  return fmt::format("{}/{}/{}:{} +0000", date.substr(5, 2), date.substr(8, 3), date.substr(12, 4),
                     date.substr(17, 8));
}

}  // namespace

AccessLog::AccessLog(std::filesystem::path path, ee::Journal& journal)
    : path_(std::move(path)), journal_(journal), file_(open_for_appending(path_)) {
  if (file_.get() < 0)
    throw Error(fmt::format("cannot open the access log {}: {}", path_.string(), last_system_error()));
}

void AccessLog::add(const Access& access) {
  const io::HttpHead* head = access.head;
  const auto field = [&](std::string_view name) {
    return head != nullptr ? escaped(head->fields.find(name).value_or("-")) : "-";
  };
  const std::string request = head != nullptr ? fmt::format("{} {} HTTP/1.{}", head->method,
                                                            escaped(head->target), head->is_http_1_0 ? 0 : 1)
                                              : "-";
  lines_ += fmt::format("{} - - [{}] \"{}\" {} {} \"{}\" \"{}\" {} {}\n", access.peer, timestamp(), request,
                        access.status, access.body_bytes, field("Referer"), field("User-Agent"),
                        access.result, access.answered_by);
  if (lines_.size() > 32 * kKiB) flush();
}

void AccessLog::flush() {
  if (lines_.empty()) return;
  if (!write_all(file_.get(), lines_)) {
    journal_.report(ee::Counter::access_log_failures, path_.string() + ": " + last_system_error());
  }
  lines_.clear();
}

void AccessLog::reopen() {
  flush();
  io::Descriptor fresh = open_for_appending(path_);
  if (fresh.get() < 0)
    return journal_.report(ee::Counter::access_log_failures, path_.string() + ": " + last_system_error());
  file_ = std::move(fresh);
}

}  // namespace hopcache::proxy
