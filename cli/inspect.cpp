#include "lab/inspect.hpp"

#include <fmt/core.h>

#include "base/text.hpp"
#include "cli/arguments.hpp"
#include "cli/lab_commands.hpp"
#include "cli/table.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::cli {
namespace {

std::string plain_text(const boost::json::value& value) {
  if (value.is_string()) return std::string(value.as_string());
  return value.is_null() ? "too few requests to fit" : fmt::format("{:.15g}", value.to_number<double>());
}

std::string records_table(const boost::json::array& records) {
  Row heading;
  for (const boost::json::value& record : records) {
    for (const auto& entry : record.as_object()) {
      if (std::ranges::count(heading, entry.key()) == 0) heading.emplace_back(entry.key());
    }
  }
  std::vector<Row> rows{heading};
  for (const boost::json::value& record : records) {
    Row& row = rows.emplace_back();
    for (const std::string& name : heading)
      row.push_back(record.as_object().contains(name) ? plain_text(record.at(name)) : "-");
  }
  return format_table(std::string(heading.size(), '<'), rows);
}

std::string facts_table(const boost::json::object& facts) {
  std::vector<Row> rows;
  for (const auto& fact : facts) {
    const std::string name(fact.key());
    if (name == "columns") {
      for (const auto& column : fact.value().as_object())
        rows.push_back({fmt::format("{} from", std::string_view(column.key())), plain_text(column.value())});
    } else if (name == "one_hit_share") {
      rows.push_back(
          {"asked for once", fmt::format("{:.1f}% of the objects", 100 * fact.value().as_double())});
    } else if (name == "zipf_exponent" && fact.value().is_double()) {
      rows.push_back({"zipf exponent", fmt::format("{:.2f}", fact.value().as_double())});
    } else if (name == "duration_s") {
      rows.push_back({"duration", plain_text(fact.value()) + " s"});
    } else if (!fact.value().is_structured()) {
      rows.push_back({name, plain_text(fact.value())});
      std::ranges::replace(rows.back().front(), '_', ' ');
    }
  }
  return format_table("<<", rows);
}

}  // namespace

int inspect(const InspectOptions& options) {
  lab::Options settings;
  for (const auto& [key, value] : parse_pairs("--with", options.settings)) settings[key] = {value, "--with"};
  const boost::json::object facts = lab::inspect(options.file, settings, options.kind);
  if (options.json) {
    fmt::print("{}\n", status::json_text(facts));
    return 0;
  }
  fmt::print("{}", facts_table(facts));
  if (const auto& first = facts.at("first").as_array(); !first.empty())
    fmt::print("\n{}", records_table(first));
  const char* gap = "\n";
  for (const boost::json::value& note : facts.at("notes").as_array())
    fmt::print("{}{}\n", std::exchange(gap, ""), printable(note.as_string()));
  return 0;
}

}  // namespace hc::cli
