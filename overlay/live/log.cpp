#include "overlay/live/log.hpp"

#include <spdlog/details/os.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>

#include <algorithm>
#include <array>
#include <boost/json/object.hpp>
#include <boost/json/serialize.hpp>
#include <mutex>

#include "base/text.hpp"

namespace hc::live {
namespace {

/// The members that follow the time and the level, and the closing brace.
std::string rest_of_object(std::string_view node, std::string_view line) {
  boost::json::object members{{"node", node}};
  // The line of a counted event begins with the counter's name.
  const std::string_view event = line.substr(0, line.find(": "));
  if (event.size() < line.size() && std::ranges::find(ee::kCounterNames, event) != ee::kCounterNames.end()) {
    members["event"] = event;
    line.remove_prefix(event.size() + 2);
  }
  members["message"] = as_utf8(line);
  return boost::json::serialize(members).substr(1);
}

/// spdlog's own sinks would wait for a reader.
class ErrorSink final : public spdlog::sinks::base_sink<std::mutex> {
 public:
  explicit ErrorSink(io::LogFile& errors) : errors_(errors) {}

 private:
  static std::string_view colour_of(spdlog::level::level_enum level) {
    if (level >= spdlog::level::warn) return level == spdlog::level::warn ? "\033[33;1m" : "\033[31;1m";
    return level == spdlog::level::info ? "\033[32m" : "\033[36m";
  }

  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t formatted;
    formatter_->format(message, formatted);
    std::string line(formatted.data(), formatted.size());
    if (has_colours_ && message.color_range_end > message.color_range_start)
      line.insert(message.color_range_end, "\033[m")
          .insert(message.color_range_start, colour_of(message.level));
    errors_.write(line);
  }
  void flush_() override {}

  io::LogFile& errors_;
  bool has_colours_ = spdlog::details::os::in_terminal(stderr) && spdlog::details::os::is_color_terminal();
};

}  // namespace

ee::Counters::Sink make_log_sink(io::LogFile& errors, const std::string& node, LogFormat format) {
  auto logger = std::make_shared<spdlog::logger>(node, std::make_shared<ErrorSink>(errors));
  if (format == LogFormat::json) {
    logger->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v)", spdlog::pattern_time_type::utc);
  } else {
    logger->set_pattern("%Y-%m-%dT%H:%M:%S.%e %n %^%l%$: %v");
  }
  logger->set_level(spdlog::level::debug);  // Counters has chosen already
  return [logger, format](ee::Level level, std::string_view line) {
    constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                 spdlog::level::err};
    const std::string text =
        format == LogFormat::json ? rest_of_object(logger->name(), line) : std::string(line);
    logger->log(kLevels.at(static_cast<std::size_t>(level)), spdlog::string_view_t(text));
  };
}

}  // namespace hc::live
