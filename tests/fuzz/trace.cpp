// A byte that chooses options, which a line feed leaves to detection, and then a trace file.
#include "lab/input/trace.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "tests/fuzz/file.hpp"

void hc::fuzz::try_input(std::string_view input) {
  std::size_t choices = take_byte(input) ^ '\n';
  const std::string file = as_file(input);
  lab::Options options{{"file", {file, "--trace"}}};
  choose(options, "format", {"csv", "common", "oracle-general", "twitter"}, choices);
  choose(options, "object", {"2"}, choices);
  choose(options, "decimal", {"point", "comma"}, choices);
  choose(options, "date_order", {"day-first", "month-first"}, choices);
  choose(options, "time_unit", {"ns", "d"}, choices);
  choose(options, "encoding", {"UTF-16BE"}, choices);
  try {
    const auto trace = lab::open_trace(options);
    lab::Request request;
    HOLDS(trace->next(request) && request.time == Duration(0));
    for (Duration latest{}; trace->next(request); latest = request.time) {
      HOLDS(request.time >= latest && !request.object.empty());
      HOLDS(request.lifetime.value_or(Duration(0)) >= Duration(0));
      HOLDS(request.size <= 1'000'000'000'000'000);
    }
    for (const std::string& note : trace->notes()) HOLDS(note.starts_with(file) && printable(note) == note);
  } catch (const Error& error) {
    const std::string_view message = error.what();
    HOLDS(message.starts_with(file) && as_utf8(message) == message);
  }
}
