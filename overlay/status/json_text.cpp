#include "overlay/status/json_text.hpp"

#include <fmt/core.h>

#include <boost/json/serialize.hpp>
#include <cmath>

namespace hc::status {
namespace {

namespace json = boost::json;

void write_json(std::string& out, const json::value& value) {
  if (const auto* object = value.if_object()) {
    out += '{';
    for (const auto& entry : *object)
      write_json(out.append(out.back() == '{' ? "" : ",")
                     .append(json::serialize(json::string(entry.key())))
                     .append(":"),
                 entry.value());
    out += '}';
  } else if (const auto* array = value.if_array()) {
    out += '[';
    for (const json::value& element : *array) write_json(out.append(out.back() == '[' ? "" : ","), element);
    out += ']';
  } else if (const auto* number = value.if_double()) {
    out += std::isfinite(*number) ? fmt::format("{:.15g}", *number) : "null";
  } else {
    out += json::serialize(value);
  }
}

}  // namespace

std::string json_text(const json::value& value) {
  std::string text;
  write_json(text, value);
  return text;
}

}  // namespace hc::status
