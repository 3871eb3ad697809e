// JSON Lines: an object on each line.
#include <fmt/format.h>

#include <algorithm>
#include <boost/json/monotonic_resource.hpp>
#include <boost/json/parse.hpp>
#include <deque>

#include "lab/input/named_fields.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kMostJsonFields = 1000;
constexpr std::size_t kJsonLinesJudged = 200;

/// Null unless the line is an object. Logs hold whatever bytes a client has sent.
boost::json::value parse_json_line(std::string_view line, boost::json::storage_ptr memory = {}) {
  boost::json::error_code error;
  boost::json::parse_options options;
  options.allow_invalid_utf8 = true;
  boost::json::value value = boost::json::parse(line, error, std::move(memory), options);
  if (!value.is_object()) value.emplace_null();
  return value;
}

void add_paths(const boost::json::object& object, const std::string& prefix,
               std::vector<std::string>& paths) {
  for (const auto& member : object) {
    const std::string path = prefix + std::string(member.key());
    if (member.value().is_object()) {
      add_paths(member.value().get_object(), path + ".", paths);
    } else if (paths.size() < kMostJsonFields && std::ranges::count(paths, path) == 0) {
      paths.push_back(path);
    }
  }
}

/// A key may itself have dots in it.
const boost::json::value* value_at(const boost::json::object& object, std::string_view path) {
  if (const auto* value = object.if_contains(path)) return value;
  for (auto dot = path.find('.'); dot != std::string_view::npos; dot = path.find('.', dot + 1)) {
    const auto* inner = object.if_contains(path.substr(0, dot));
    if (inner != nullptr && inner->is_object()) return value_at(inner->get_object(), path.substr(dot + 1));
  }
  return nullptr;
}

class JsonLines final : public Entries {
 public:
  JsonLines(Lines lines, const TraceOptions& options) : lines_(std::move(lines)) {
    std::vector<std::string> paths;
    std::vector<boost::json::value> samples;
    for (const std::string_view line : lines_.preview()) {
      boost::json::value value = parse_json_line(line);
      if (value.is_null()) continue;
      add_paths(value.get_object(), {}, paths);
      samples.push_back(std::move(value));
      if (samples.size() == kJsonLinesJudged) break;
    }
    if (samples.empty())
      lines_.reject("no line is a JSON object; give one object on each line, as `jq -c '.[]'` writes them");
    // A server's other messages come between its requests, so each field is taken from a line that has it.
    const auto first = [&](std::size_t place) {
      for (const boost::json::value& sample : samples) {
        if (const std::string_view text = text_at(sample, paths[place]); !text.empty()) return text;
      }
      return std::string_view();
    };
    fields_.emplace(paths, first, lines_, options);
  }

  bool next(Entry& entry) override {
    for (std::string_view text; lines_.next(text);) {
      if (trimmed(text).empty()) continue;
      numbers_.clear();
      line_.reset();
      memory_.release();
      line_.emplace(parse_json_line(text, &memory_));
      const auto source = [this](std::size_t place) { return text_at(*line_, fields_->names()[place]); };
      if (!line_->is_null() && fields_->read(source, lines_, entry)) return true;
      (line_->is_null() ? unreadable_ : others_).add(lines_.number());
    }
    return false;
  }

  const Lines& lines() const override { return lines_; }
  Reading reading() const override { return fields_->reading("json"); }
  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = fields_->notes(lines_);
    unreadable_.report(notes, lines_.file(), "Skipped lines that are not a JSON object");
    others_.report(notes, lines_.file(), "Skipped lines that are not about a request");
    return notes;
  }

 private:
  std::string_view text_at(const boost::json::value& line, std::string_view path) {
    const boost::json::value* value = value_at(line.get_object(), path);
    // Caddy gives each header as a list.
    if (value != nullptr && value->is_array()) value = value->get_array().if_contains(0);
    if (value == nullptr) return {};
    if (value->is_string()) return value->get_string();
    if (value->is_int64()) return numbers_.emplace_back(fmt::to_string(value->get_int64()));
    if (value->is_uint64()) return numbers_.emplace_back(fmt::to_string(value->get_uint64()));
    if (value->is_double()) return numbers_.emplace_back(fmt::to_string(value->get_double()));
    return {};
  }

  Lines lines_;
  std::optional<NamedFields> fields_;
  std::array<unsigned char, 16 * kKiB> buffer_{};
  boost::json::monotonic_resource memory_{buffer_.data(), buffer_.size()};
  std::optional<boost::json::value> line_;
  /// The latest line's numbers, as text.
  std::deque<std::string> numbers_;
  Occurrences unreadable_;
  Occurrences others_;
};

}  // namespace

bool looks_like_json_lines(Preview lines) {
  lines = at_most(kJsonLinesJudged, lines);
  const std::string_view first = first_text(lines);
  if (trimmed(first).starts_with("[{") || is_among(trimmed(first), "[ {")) return true;
  const auto objects =
      std::ranges::count_if(lines, [](std::string_view line) { return trimmed(line).starts_with("{\""); });
  return 2 * objects > std::ssize(lines) || !parse_json_line(first).is_null();
}

std::unique_ptr<Entries> read_json_lines(Lines lines, const TraceOptions& options) {
  return std::make_unique<JsonLines>(std::move(lines), options);
}

}  // namespace hc::lab
