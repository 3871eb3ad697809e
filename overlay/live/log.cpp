#include "overlay/live/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <array>

namespace hopcache::live {

ee::Journal::Sink make_log_sink(const std::string& node, LogFormat /*format*/) {
  auto logger =
      std::make_shared<spdlog::logger>(node, std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
  logger->set_pattern("%Y-%m-%dT%H:%M:%S.%e %n %^%l%$: %v");
  logger->set_level(spdlog::level::debug);  // the journal has chosen already
  return [logger](ee::Level level, std::string_view line) {
    constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                 spdlog::level::err};
    logger->log(kLevels.at(static_cast<std::size_t>(level)), spdlog::string_view_t(line));
  };
}

}  // namespace hopcache::live
