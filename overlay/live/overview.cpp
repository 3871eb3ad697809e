#include "overlay/live/overview.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/json.hpp>

#include "base/error.hpp"
#include "base/text.hpp"
#include "http/target.hpp"

namespace hc::live {
namespace {

namespace json = boost::json;

constexpr Duration kRoundTime = std::chrono::milliseconds(500);
constexpr Duration kAttention = std::chrono::seconds(5);
/// In rounds and not in time, so that a stall of this node is not held against the others.
constexpr std::uint64_t kRoundsOfPatience = 10;
constexpr std::size_t kMostSought = 32;

bool is_address(std::string_view host) {
  return host == "localhost" || host.starts_with('[') ||
         host.find_first_not_of("0123456789.") == std::string_view::npos;
}

/// The keys that a URL or a path may stand for. Throws Error.
std::vector<std::string> keys_for(std::string_view text, const ee::Routes& routes) {
  const bool has_scheme = text.find("://") < text.find('/');
  auto url = text.starts_with('/') && http::is_target(text)
                 ? http::Url{.target = std::string(text)}
                 : http::parse_url((has_scheme ? "" : "http://") + std::string(text));
  if (!url || text.find('/') == std::string_view::npos)
    throw Error("That is not a URL or a path, such as http://example.org/page or /page.");

  std::vector<std::string> keys;
  if (!url->host.empty()) keys.push_back(url->host + url->target);
  // An address may be an edge's own, which stands for the default site.
  if (const auto site = routes.site_for({}); site && is_address(http::without_port(url->host)))
    keys.push_back(std::string(site->canonical_host) + url->target);
  if (keys.empty()) throw Error("There is no default site, so a path is not enough. Give the whole URL.");
  std::erase_if(keys, [](const std::string& key) { return key.size() > kLongestKey; });
  if (keys.empty()) throw Error(fmt::format("Only URLs of up to {} bytes can be looked for.", kLongestKey));
  return keys;
}

}  // namespace

class Overview::Writer {
 public:
  explicit Writer(Overview& overview) : overview_(overview), context_(overview.node_.context()) {}

  json::object all(std::string_view url) {
    json::array nodes;
    for (const auto& [name, heard] : overview_.heard_) nodes.emplace_back(node(name, heard));
    json::array pages;
    for (const BusyPage& page : overview_.busiest()) {
      pages.emplace_back(json::object{{"url", printable(page.key)},
                                      {"size", page.size},
                                      {"hits", page.hits},
                                      {"holders", holders(page.key)}});
    }
    json::object out{{"format", 1},
                     {"node", context_.name},
                     {"nodes", std::move(nodes)},
                     {"left_out", overview_.node_.map().adverts().size() - overview_.heard_.size()},
                     {"pages", std::move(pages)},
                     {"missed", missed()}};
    if (!url.empty()) out["sought"] = sought(url);
    return out;
  }

 private:
  json::object node(const ee::NodeName& name, const Heard& heard) const {
    json::array links;
    json::array sites;
    // A replica's advert has neither, and all replicas have the same sites.
    if (context_.is_replica && heard.sighting) {
      for (const ee::NodeName& other : heard.sighting->status.neighbours) links.emplace_back(as_utf8(other));
      for (const mesh::AdvertisedSite& site : overview_.node_.sites()) sites.emplace_back(as_utf8(site.name));
    } else if (const mesh::Advert* advert = overview_.node_.map().find(name)) {
      for (const mesh::Neighbour& link : advert->links) links.emplace_back(as_utf8(link.name));
      for (const mesh::AdvertisedSite& site : advert->sites) sites.emplace_back(as_utf8(site.name));
    }
    json::object out{
        {"name", as_utf8(name)}, {"state", state(name, heard)}, {"links", links}, {"sites", sites}};
    if (const auto& sighting = heard.sighting; sighting && out["state"] == "answering") {
      out["sighting"] = json::object{{"clock_ms", sighting->clock_ms},
                                     {"edge", sighting->is_edge},
                                     {"status", json::parse(status::to_json(sighting->status))}};
    }
    return out;
  }

  /// Over all edges.
  json::array missed() const {
    std::vector<capsules::MissedPage> pages;
    std::map<std::string_view, std::size_t> places;
    for (const auto& [name, heard] : overview_.heard_) {
      if (!heard.sighting) continue;
      for (const capsules::MissedPage& page : heard.sighting->missed) {
        const auto [place, is_new] = places.try_emplace(page.key, pages.size());
        if (is_new) pages.push_back({page.key});
        pages[place->second].misses += page.misses;
        pages[place->second].reason = std::max(pages[place->second].reason, page.reason);
      }
    }
    std::ranges::stable_sort(pages, std::greater(), &capsules::MissedPage::misses);
    json::array all;
    for (const auto& [key, misses, reason] : std::span(pages).first(std::min(pages.size(), kBusiestPages)))
      all.emplace_back(json::object{{"url", printable(key)},
                                    {"misses", misses},
                                    {"reason", ee::name_of(reason)},
                                    {"because", ee::words_for(reason)}});
    return all;
  }

  std::string_view state(const ee::NodeName& name, const Heard& heard) const {
    if (name != context_.name && !context_.routes.route_to(name)) return "out-of-reach";
    if (heard.sighting) return "answering";
    return overview_.round_ - heard.round > kRoundsOfPatience ? "silent" : "asked";
  }

  json::array holders(const std::string& key) const {
    json::array names;
    for (const auto& [name, heard] : overview_.heard_) {
      if (heard.sighting && heard.sighting->held.contains(key)) names.emplace_back(as_utf8(name));
    }
    return names;
  }

  json::object sought(std::string_view url) {
    try {
      const std::vector<std::string> keys = keys_for(url, context_.routes);
      std::uint64_t round = 0;
      for (const std::string& key : keys) round = std::max(round, overview_.seek(key));
      const bool complete = std::ranges::all_of(overview_.heard_, [&](const auto& entry) {
        const auto& [name, heard] = entry;
        return heard.sighting ? heard.sighting->round >= round : state(name, heard) != "asked";
      });
      const std::string& key =
          holders(keys.back()).empty() || !holders(keys.front()).empty() ? keys.front() : keys.back();
      return {{"url", printable(key)}, {"holders", holders(key)}, {"complete", complete}};
    } catch (const Error& error) {
      return {
          {"url", printable(url)}, {"holders", json::array()}, {"complete", true}, {"error", error.what()}};
    }
  }

  Overview& overview_;
  const ee::Context& context_;
};

Overview::Overview(mesh::Node& node, Witness& witness)
    : node_(node), witness_(witness), round_due_(node.context().clock, [this] { next_round(); }) {
  node_.inquiries().on_answer = [this](const ee::NodeName& from, const std::string& text) {
    on_answer(from, text);
  };
}

Overview::~Overview() { node_.inquiries().on_answer = nullptr; }

std::string Overview::look(std::string_view url) {
  last_look_ = node_.context().clock.now();
  if (heard_.empty()) next_round();
  return json::serialize(Writer(*this).all(url));
}

void Overview::next_round() {
  const ee::Context& context = node_.context();
  const Time forgotten = context.clock.now() - kAttention;
  std::erase_if(sought_, [&](const auto& entry) { return entry.second.last_look < forgotten; });
  if (last_look_ < forgotten) return heard_.clear();

  Question question{++round_, {}};
  for (const auto& [key, sought] : sought_) question.keys.insert(key);
  for (BusyPage& page : busiest()) {
    if (page.key.size() <= kLongestKey) question.keys.insert(std::move(page.key));
  }
  heard_[context.name] = {round_, witness_.answer(question)};
  std::erase_if(heard_, [&](const auto& entry) { return node_.map().find(entry.first) == nullptr; });
  for (const mesh::Advert& advert : node_.map().adverts()) {
    if (heard_.size() < kMostNodes) heard_.try_emplace(advert.node, Heard{round_, {}});
  }

  const std::string text = to_text(question);
  for (auto& [name, heard] : heard_) {
    if (name == context.name) continue;
    if (!context.routes.route_to(name)) {
      heard = {round_, {}};
      continue;
    }
    if (round_ - heard.round > kRoundsOfPatience) heard.sighting.reset();
    node_.inquiries().ask(name, text);
  }
  round_due_.ring_within(kRoundTime);
}

void Overview::on_answer(const ee::NodeName& from, std::string_view text) {
  const auto asked = heard_.find(from);
  if (asked == heard_.end() || from == node_.context().name) return;
  if (auto sighting = read_sighting(text)) {
    asked->second = {round_, std::move(sighting)};
  } else {
    node_.context().counters.report(ee::Counter::capsules_refused,
                                    "an unreadable answer to an inquiry, from " + from);
  }
}

std::uint64_t Overview::seek(const std::string& key) {
  if (sought_.size() == kMostSought && !sought_.contains(key))
    sought_.erase(
        std::ranges::min_element(sought_, {}, [](const auto& entry) { return entry.second.last_look; }));
  Sought& sought = sought_.try_emplace(key, Sought{round_ + 1, {}}).first->second;
  sought.last_look = last_look_;
  return sought.first_round;
}

std::vector<BusyPage> Overview::busiest() const {
  std::map<std::string_view, BusyPage> merged;
  for (const auto& [name, heard] : heard_) {
    if (!heard.sighting) continue;
    for (const BusyPage& page : heard.sighting->busiest) {
      const auto [entry, is_new] = merged.try_emplace(page.key, page);
      if (!is_new) entry->second.hits += page.hits;
    }
  }
  std::vector<BusyPage> pages;
  pages.reserve(merged.size());
  for (auto& [key, page] : merged) pages.push_back(std::move(page));
  std::ranges::stable_sort(pages, std::greater(), &BusyPage::hits);
  pages.resize(std::min(pages.size(), kBusiestPages));
  return pages;
}

}  // namespace hc::live
