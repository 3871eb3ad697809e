#include "extensions/proxy/access_log.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "io/http_writer.hpp"

namespace hc::proxy {
namespace {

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
  const std::string date = http::format_date(io::date_now());
  return fmt::format("{}/{}/{}:{} +0000", date.substr(5, 2), date.substr(8, 3), date.substr(12, 4),
                     date.substr(17, 8));
}

}  // namespace

std::unique_ptr<io::LogFile> open_access_log(const ProxySetup& setup) {
  std::unique_ptr<io::LogFile> file;
  const std::string path = setup.access_log;
  try {
    file = std::make_unique<io::LogFile>(setup.loop, setup.access_log);
  } catch (const Error& error) {
    throw Error(fmt::format("cannot open the access log {}: {}", path, error.what()));
  }
  file->on_trouble([&counters = setup.counters, path](std::size_t lines, std::string_view failure) {
    if (failure.empty()) {
      counters.report(ee::Counter::access_log_lines_dropped, path + " is not being read fast enough");
      --lines;
    } else {
      counters.report(ee::Counter::access_log_failures, fmt::format("{}: {}", path, failure));
    }
    counters.count(ee::Counter::access_log_lines_dropped, lines);
  });
  return file;
}

void AccessLog::add(const LoggedRequest& logged) {
  const io::HttpHead* head = logged.head;
  const auto field = [&](std::string_view name) {
    return head != nullptr ? escaped(head->fields.find(name).value_or("-")) : "-";
  };
  const std::string request =
      head != nullptr ? fmt::format("{} {} HTTP/{}", head->method, escaped(head->target), head->version())
                      : "-";
  lines_ += fmt::format("{} - - [{}] \"{}\" {} {} \"{}\" \"{}\" {} {}{}{}\n", logged.peer, timestamp(),
                        request, logged.status, logged.body_bytes, field("Referer"), field("User-Agent"),
                        logged.result, logged.answered_by, logged.reason.empty() ? "" : " ", logged.reason);
  if (lines_.size() > 32 * kKiB) flush();
}

void AccessLog::flush() {
  if (lines_.empty()) return;
  file_.write(lines_);
  lines_.clear();
}

}  // namespace hc::proxy
