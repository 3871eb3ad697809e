#include "overlay/live/sighting.hpp"

#include <boost/json.hpp>

#include "base/error.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::live {
namespace {

namespace json = boost::json;

constexpr int kFormat = 1;
/// A search for the busiest pages looks at every page, this many at a time. Searches are spaced so as to take
/// one part in that many of the node's time.
constexpr std::size_t kPagesPerStep = 16'384;
constexpr int kSearchSpacing = 100;

json::value parse(std::string_view text) {
  json::parse_options options;
  options.allow_invalid_utf8 = true;  // keys are bytes
  json::value value = json::parse(text, {}, options);
  if (value.at("format") != kFormat) throw Error("another format");
  return value;
}

/// Keys that differ still do.
std::string shortened(const std::string& key) {
  if (key.size() <= kLongestKey) return key;
  return key.substr(0, kLongestKey) + "… " + to_hex(view(sha256(key)).substr(0, 6));
}

}  // namespace

std::string to_text(const Question& question) {
  return json::serialize(json::object{
      {"format", kFormat}, {"round", question.round}, {"keys", json::value_from(question.keys)}});
}

std::string to_text(const Sighting& sighting) {
  json::array busiest;
  for (const BusyPage& page : sighting.busiest)
    busiest.emplace_back(json::object{{"key", page.key}, {"size", page.size}, {"hits", page.hits}});
  json::array missed;
  for (const capsules::MissedPage& page : sighting.missed)
    missed.emplace_back(json::object{
        {"key", page.key}, {"misses", page.misses}, {"reason", static_cast<unsigned>(page.reason)}});
  return json::serialize(json::object{{"format", kFormat},
                                      {"missed", std::move(missed)},
                                      {"round", sighting.round},
                                      {"clock_ms", sighting.clock_ms},
                                      {"edge", sighting.is_edge},
                                      {"status", status::to_json(sighting.status)},
                                      {"busiest", std::move(busiest)},
                                      {"held", json::value_from(sighting.held)}});
}

std::optional<Question> read_question(std::string_view text) {
  try {
    const json::value in = parse(text);
    Question question;
    status::read_member(in, "round", question.round);
    status::read_member(in, "keys", question.keys);
    return question;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

std::optional<Sighting> read_sighting(std::string_view text) {
  try {
    const json::value in = parse(text);
    Sighting sighting{.status = status::status_from_json(in.at("status").as_string())};
    status::read_member(in, "round", sighting.round);
    status::read_member(in, "clock_ms", sighting.clock_ms);
    status::read_member(in, "edge", sighting.is_edge);
    status::read_member(in, "held", sighting.held);
    for (const json::value& entry : in.at("busiest").as_array()) {
      if (sighting.busiest.size() == kBusiestPages) break;
      BusyPage& page = sighting.busiest.emplace_back();
      status::read_member(entry, "key", page.key);
      status::read_member(entry, "size", page.size);
      status::read_member(entry, "hits", page.hits);
    }
    const json::value* missed = in.as_object().if_contains("missed");
    for (const json::value& entry : missed != nullptr ? missed->as_array() : json::array()) {
      if (sighting.missed.size() == kBusiestPages) break;
      capsules::MissedPage& page = sighting.missed.emplace_back();
      status::read_member(entry, "key", page.key);
      status::read_member(entry, "misses", page.misses);
      page.reason = static_cast<ee::Reason>(entry.at("reason").to_number<std::uint8_t>());
    }
    return sighting;
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

Witness::Witness(mesh::Node& node, StatusSource status)
    : node_(node), status_(std::move(status)), step_due_(node.context().clock, [this] { find_busiest(); }) {
  node_.transfers().note_misses_in(&misses_);
  node_.inquiries().answer = [this](std::string_view text) {
    const auto question = read_question(text);
    return question ? to_text(answer(*question)) : std::string();
  };
}

Witness::~Witness() {
  node_.inquiries().answer = nullptr;
  node_.transfers().note_misses_in(nullptr);
}

Sighting Witness::answer(const Question& question) {
  const ee::Context& context = node_.context();
  Sighting sighting{.round = question.round,
                    .clock_ms = context.clock.now().time_since_epoch() / std::chrono::milliseconds(1),
                    .is_edge = context.is_edge,
                    .status = status_()};
  sighting.status.routes.clear();
  sighting.missed = misses_.most(kBusiestPages);
  for (const std::string& key : question.keys) {
    if (node_.cache().holds(key)) sighting.held.insert(key);
  }
  if (searched_ == 0 && context.clock.now() >= next_search_) find_busiest();
  for (const BusyPage& page : busiest_) {
    if (!node_.cache().holds(page.key)) continue;
    sighting.busiest.push_back({shortened(page.key), page.size, page.hits});
    sighting.held.insert(sighting.busiest.back().key);
  }
  return sighting;
}

void Witness::find_busiest() {
  const pages::Store* const store = node_.cache().store();
  if (store == nullptr) return;
  const Clock& clock = node_.context().clock;
  const Duration before = clock.processor_time();
  const auto consider = [&](const pages::PagePtr& page, std::uint64_t requests) {
    const std::uint64_t hits = requests - 1;  // the first request brought it
    if ((found_.size() == kBusiestPages && hits <= found_.back().hits) ||
        !page->is_same(*store->newest(page->cache_key())))
      return;
    found_.insert(std::ranges::upper_bound(found_, hits, std::greater(), &BusyPage::hits),
                  {std::string(page->key()), page->size(), hits});
    if (found_.size() > kBusiestPages) found_.pop_back();
  };
  for (const std::size_t end = searched_ + kPagesPerStep; searched_ < end; searched_ += kBusiestPages)
    store->visit(searched_, kBusiestPages, consider,
                 found_.size() == kBusiestPages ? found_.back().hits + 2 : 0);
  spent_ += clock.processor_time() - before;
  if (searched_ < store->slots()) return step_due_.ring_within({});
  busiest_ = std::exchange(found_, {});
  searched_ = 0;
  next_search_ = clock.now() + kSearchSpacing * std::exchange(spent_, {});
}

}  // namespace hc::live
