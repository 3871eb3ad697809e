// The access logs whose lines have a fixed form: web servers', Squid's, HAProxy's and AWS load balancers'.
#include <algorithm>
#include <array>
#include <cmath>

#include "lab/input/numbers.hpp"
#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

constexpr auto npos = std::string_view::npos;

std::optional<ByteCount> parse_log_size(std::string_view text) {
  const auto size = text == "-" ? 0 : parse_digits(text);
  return static_cast<double>(size.value_or(0)) <= kLargestSize ? size : std::nullopt;
}

std::string_view without_port(std::string_view address) { return address.substr(0, address.rfind(':')); }

void skip_words(std::string_view& text, int count) {
  for (; count > 0; --count) take_word(text);
}

/// From "method target version". Returns whether the entry is whole.
bool take_request(std::string_view request, Entry& entry) {
  entry.method = take_word(request);
  entry.target = trimmed(request.substr(0, request.rfind(" HTTP/")));
  return entry.time && entry.status && entry.size && !entry.target.empty();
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

bool could_be_host(std::string_view word) {
  return std::ranges::any_of(word, is_letter) && !word.ends_with(':') && !word.ends_with(',');
}

/// "client ident user", after a virtual host or syslog's own words, if any.
void take_client(std::string_view text, Entry& entry) {
  std::array<std::string_view, 4> last{};
  std::size_t count = 0;
  std::string_view rest = text;
  for (auto word = take_word(rest); !word.empty(); word = take_word(rest), ++count)
    last = {last[1], last[2], last[3], word};
  entry.client = take_word(text);
  const bool has_port = count == 4 && std::ranges::count(last[0], ':') == 1 && !last[0].ends_with(':');
  if (has_port || (count >= 4 && last[2] == "-" && last[1] != "-" && could_be_host(last[0]) &&
                   last[0].find(':') == npos)) {
    entry.host = last[0];
    entry.client = last[1];
  } else if (count > 4 && last[0].ends_with(':')) {
    entry.client = last[1];
  }
}

/// [host] client ident user [date] [host] "method target version" status size ...
bool parse_common(std::string_view line, DateParser& dates, Entry& entry) {
  const auto space = line.find(" [");
  const auto open = space == npos ? line.find('[', 1) : space + 1;
  const auto close = line.find(']', open);
  const auto quote = line.find('"', close);
  if (quote == npos) return false;
  entry.time = dates.parse(line.substr(open + 1, close - open - 1)).day_first;
  take_client(line.substr(0, open), entry);
  // With more words here it is another form, such as S3's, whose numbers mean other things.
  std::string_view between = line.substr(close + 1, quote - close - 1);
  if (const std::string_view word = take_word(between); could_be_host(word) && word.find('.') != npos)
    entry.host = word;
  skip_words(between, 2);
  if (!trimmed(between).empty()) return false;

  line.remove_prefix(quote + 1);
  const auto end = end_of_request(line);
  if (end == npos) return false;
  std::string_view rest = line.substr(end + 1);
  entry.status = parse_digits(take_word(rest));
  entry.size = parse_log_size(take_word(rest));
  return take_request(line.substr(0, end), entry);
}

/// time elapsed client result/status size method URL user peer type
bool parse_squid(std::string_view line, DateParser& /*dates*/, Entry& entry) {
  const auto seconds = parse_number(take_word(line), '.');
  take_word(line);
  entry.client = take_word(line);
  const std::string_view result = take_word(line);
  const auto slash = result.find('/');
  if (!seconds || std::abs(*seconds) > kLatestTime || slash == npos) return false;
  entry.time = from_seconds(*seconds);
  entry.status = parse_digits(result.substr(slash + 1));
  entry.size = parse_log_size(take_word(line));
  entry.method = take_word(line);
  entry.target = take_word(line);
  skip_words(line, 2);
  entry.type = take_word(line);
  return entry.status && entry.size && !entry.target.empty();
}

/// ... client:port [date] frontend backend/server timers status size ... "method target version"
bool parse_haproxy(std::string_view line, DateParser& dates, Entry& entry) {
  const auto open = line.find(" [");
  const auto close = line.find("] ", open);
  const auto quote = line.find(" \"", close);
  if (quote == npos) return false;
  const std::string_view before = line.substr(0, open);
  entry.client = without_port(before.substr(before.rfind(' ') + 1));
  entry.time = dates.parse(line.substr(open + 2, close - open - 2)).day_first;
  std::string_view rest = line.substr(close + 1);
  skip_words(rest, 2);
  if (std::ranges::count(take_word(rest), '/') != 4) return false;
  entry.status = parse_digits(take_word(rest)).value_or(0);  // it is -1 if no answer came
  const std::string_view size = take_word(rest);
  entry.size = parse_log_size(size.substr(size.starts_with('+') ? 1 : 0));
  const std::string_view request = line.substr(quote + 2);
  return take_request(request.substr(0, request.find('"')), entry);
}

/// [type] time balancer client:port target:port time time time status status received sent "method URL
/// version" ...
bool parse_elb(std::string_view line, DateParser& dates, Entry& entry) {
  if (!line.empty() && is_letter(line.front())) take_word(line);
  const std::string_view time = take_word(line);
  if (!time.ends_with('Z')) return false;
  entry.time = dates.parse(time).day_first;
  take_word(line);
  entry.client = without_port(take_word(line));
  skip_words(line, 4);
  entry.status = parse_digits(take_word(line)).value_or(0);
  skip_words(line, 2);
  entry.size = parse_log_size(take_word(line));
  return line.starts_with(" \"") && take_request(line.substr(2, line.find('"', 2) - 2), entry);
}

struct LogForm {
  std::string_view name;
  bool (*parse)(std::string_view line, DateParser& dates, Entry& entry);
  std::string_view object;
};
constexpr auto kLogForms = std::to_array<LogForm>({
    {"common", parse_common, "the virtual host, if any, and the request's target"},
    {"combined", parse_common, "the virtual host, if any, and the request's target"},
    {"squid", parse_squid, "the URL"},
    {"haproxy", parse_haproxy, "the request's target"},
    {"elb", parse_elb, "the URL"},
});

/// HAProxy logs the path of a request in HTTP/1, and the whole URL of one in HTTP/2.
bool has_bare_paths(Preview lines) {
  DateParser dates;
  return std::ranges::any_of(lines, [&](std::string_view line) {
    Entry entry;
    return parse_haproxy(line, dates, entry) && entry.target.starts_with('/');
  });
}

class Log final : public Entries {
 public:
  Log(Lines lines, const LogForm& form)
      : lines_(std::move(lines)),
        form_(form),
        drops_hosts_(form.parse == parse_haproxy && has_bare_paths(lines_.preview())) {}

  bool next(Entry& entry) override {
    for (std::string_view text; lines_.next(text); entry = {}) {
      if (trimmed(text).empty()) continue;
      if (!form_.parse(text, dates_, entry)) {
        unreadable_.add(lines_.number());
      } else if (form_.parse == parse_squid && entry.target.ends_with('?')) {
        stripped_.add(lines_.number());
      } else {
        if (form_.parse == parse_haproxy) make_targets_alike(entry);
        return true;
      }
    }
    return false;
  }

  const Lines& lines() const override { return lines_; }
  Reading reading() const override {
    return {std::string(form_.name),
            {{"time", "the line's time"},
             {"object", std::string(form_.object)},
             {"client", "its address"},
             {"size", "the bytes sent"}}};
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes;
    unreadable_.report(notes, lines_.file(), "Skipped lines that are not in the log's format");
    stripped_.report(notes, lines_.file(),
                     "Skipped URLs that have lost their queries (see Squid's strip_query_terms)");
    shortened_.report(notes, lines_.file(),
                      "Left the host out of whole URLs, since other lines have only a path");
    late_paths_.report(notes, lines_.file(),
                       "Paths without a host count as other pages than the whole URLs before them");
    return notes;
  }

 private:
  void make_targets_alike(Entry& entry) {
    if (entry.target.starts_with('/')) {
      if (!drops_hosts_) late_paths_.add(lines_.number());
    } else if (const auto scheme = entry.target.find("://"); drops_hosts_ && scheme != npos) {
      const auto path = entry.target.find('/', scheme + 3);
      entry.target = path != npos ? entry.target.substr(path) : "/";
      shortened_.add(lines_.number());
    }
  }

  Lines lines_;
  const LogForm& form_;
  bool drops_hosts_;
  DateParser dates_;
  Occurrences unreadable_;
  Occurrences stripped_;
  Occurrences shortened_;
  Occurrences late_paths_;
};

}  // namespace

std::optional<std::string> detect_log(Preview lines) {
  DateParser dates;
  for (const std::string_view line : lines) {
    for (const LogForm& form : kLogForms) {
      if (Entry entry; form.parse(line, dates, entry)) return std::string(form.name);
    }
  }
  return std::nullopt;
}

std::unique_ptr<Entries> read_log(Lines lines, const TraceOptions& options) {
  return std::make_unique<Log>(std::move(lines),
                               *std::ranges::find(kLogForms, options.format, &LogForm::name));
}

}  // namespace hc::lab
