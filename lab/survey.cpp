#include "lab/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "lab/generate/workload.hpp"
#include "lab/input/trace.hpp"
#include "lab/option_reader.hpp"
#include "lab/page_names.hpp"
#include "lab/scenario.hpp"

namespace hc::lab {
namespace {

/// A generated page "s3/p17" belongs to the third origin. Others are spread by their hash.
std::uint32_t site_of(std::string_view object, bool generated, std::size_t origins) {
  const auto number = generated && object.starts_with('s')
                          ? http::parse_digits(object.substr(1, object.find('/') - 1))
                          : std::nullopt;
  return static_cast<std::uint32_t>((number ? *number - 1 : quick_hash(object)) % origins);
}

/// A warm-up of "20%" or "50000", and not of "10min".
bool is_by_requests(std::string_view warm_up) {
  return warm_up.ends_with('%') || http::parse_digits(warm_up).value_or(0) > 0;
}

/// All that a survey depends on, as text.
std::string inputs_of(const Options& settings, std::uint64_t seed) {
  std::string text;
  for (const auto& [key, option] : settings) {
    const std::string_view part = std::string_view(key).substr(0, key.find('.'));
    if (http::is_one_of(part,
                        {"trace", "workload", "topology", "origin", "clients", "sample", "warm_up", "live"}))
      text += fmt::format("{}={}:{}\n", key, option.text.size(), option.text);
  }
  const bool is_random = section(settings, "trace").empty() || settings.contains("sample") ||
                         (settings.contains("topology.generator") && !settings.contains("topology.seed"));
  return is_random ? text + std::to_string(seed) : text;
}

}  // namespace

/// Adds to a survey's pages during the first reading.
class Survey::PageList {
 public:
  PageList(Survey& survey, std::size_t most_pages) : survey_(survey), most_pages_(most_pages) {}

  PageIndex note(const Request& request, const Requests& requests) {
    survey_.numbers_.expect(request.later);
    PageNumbers::Entry& entry =
        survey_.numbers_.find_or_add(request.hash ? *request.hash : hash_name(request.object));
    const Duration lifetime = request.lifetime.value_or(Duration::max());
    if (entry.page == PageNumbers::kNone) {
      entry.page = add(request, requests);
      entry.size = request.size;
      entry.lifetime = lifetime;
    }
    resized_ += request.size != entry.size && request.size != 0 && entry.size != 0 ? 1 : 0;
    retimed_ += lifetime != entry.lifetime ? 1 : 0;
    if (request.size > entry.size) survey_.pages[entry.page].size = entry.size = request.size;
    if (request.age > Duration(0)) survey_.pages[entry.page].periodic = true;
    return entry.page;
  }

  void finish() {
    std::size_t unsized = 0;
    for (PageFacts& page : survey_.pages) {
      unsized += page.size == 0 ? 1 : 0;
      page.size = std::max<ByteCount>(page.size, 1);
    }
    const auto is_tiny = [](const PageFacts& page) { return page.size == 1; };
    if (!survey_.trace_.empty() && std::ranges::all_of(survey_.pages, is_tiny)) {
      survey_.notes.emplace_back(kNoSizes);
    } else {
      remark(unsized, "pages have no known size, and count as 1 byte.");
    }
    remark(resized_, "requests give their page another size than before; each page has the largest given.");
    remark(retimed_,
           "requests give their page another lifetime than its first, which is the one that counts.");
  }

 private:
  [[gnu::noinline]] PageIndex add(const Request& request, const Requests& requests) {
    if (survey_.pages.size() == most_pages_)
      throw Error(fmt::format("{}: more than {} pages", requests.source(), most_pages_));
    const auto index = static_cast<PageIndex>(survey_.pages.size());
    survey_.pages.push_back(
        {target_of(request.object), request.size, request.lifetime,
         survey_.layout.site_of(request.object)
             .value_or(site_of(request.object, survey_.trace_.empty(), survey_.layout.origins.size())),
         false, type_of(request)});
    return index;
  }

  std::uint16_t type_of(const Request& request) {
    constexpr std::size_t kMostTypes = 1000;
    constexpr std::size_t kLongestType = 200;
    const std::string_view type = request.type.empty() ? type_by_ending(request.object) : request.type;
    std::vector<std::string>& types = survey_.types;
    const auto place = static_cast<std::size_t>(std::ranges::find(types, type) - types.begin());
    if (place < types.size()) return static_cast<std::uint16_t>(place);
    if (place == kMostTypes || type.size() > kLongestType || printable(type) != type) return 0;
    types.emplace_back(type);
    return static_cast<std::uint16_t>(place);
  }

  void remark(std::uint64_t count, std::string_view text) {
    if (count > 0) survey_.notes.push_back(fmt::format("{} {}", count, text));
  }

  Survey& survey_;
  std::size_t most_pages_;
  std::uint64_t resized_ = 0;
  std::uint64_t retimed_ = 0;
};

Survey::Survey(const Options& settings, Layout given_layout, std::uint64_t seed, std::size_t most_pages)
    : layout(std::move(given_layout)),
      seed_(seed),
      trace_(section(settings, "trace")),
      workload_(section(settings, "workload")) {
  OptionReader reader(settings, "a scenario");
  if (!is_by_requests(reader.text("warm_up").value_or("0")))
    warm_up = reader.duration("warm_up").value_or(Duration(0));
  sample.share = reader.share("sample").value_or(1);
  if (sample.share == 0) reader.reject("sample", "it must be above 0, as in 5%");

  const std::uint64_t all_requests = read(most_pages);
  if (all_requests == 0)
    throw Error("the workload has no requests; give it a longer duration or a higher rate");
  if (requests == 0) reader.reject("sample", "it takes none of the pages; give a larger share");
  end_warm_up(reader, all_requests);
  if (sample.share < 1 || (warm_up_requests > 0 && !is_logged())) {
    read_again();
  } else if (warm_up_requests > 0) {
    std::uint64_t number = 0;
    visit_log([&](const Demand& demand) { warm_up = number++ == warm_up_requests ? demand.time : warm_up; },
              {});
    warm_up_sampled_ = warm_up_requests;
  }
}

std::uint64_t Survey::read(std::size_t most_pages) {
  PageList list(*this, most_pages);
  const auto source = open();
  if (!trace_.empty()) {
    source->report_changes([this](const Request& write) {
      const auto page = find_page(write.object);
      if (page) log_.add({write.time, *page, DemandLog::kWriter});
      has_writes |= page.has_value();
    });
  }
  std::uint64_t number = 0;
  NodeIndex client = 0;
  for (Request request; source->next(request); ++number) {
    has_columns_ |= !request.columns.empty();
    end = request.time;
    if (!is_sampled(request.object)) continue;
    ++requests;
    const PageIndex page = list.note(request, *source);
    if (requests == 1 || !layout.has_one_client()) {
      client = layout.admit_client(request.client, number);
      if (const auto problem = layout.why_no_route(client, layout.origins.size() == 1 ? 0 : pages[page].site))
        throw Error(source->source() + ": " + *problem);
    }
    if (!trace_.empty()) log_.add({request.time, page, client});
  }
  notes = source->notes();
  reading = source->reading();
  if (reading.form == "recording" && layout.has_spread_clients() && layout.network.reading.form == "testbed")
    notes.emplace_back("The recording has edges that this testbed lacks; each went to one of its own.");
  list.finish();
  return number;
}

bool Survey::is_sampled(std::string_view object) const {
  // With a seed of its own, so that it is independent of the hash that spreads pages over origins.
  return sample.share == 1 || std::ldexp(static_cast<double>(quick_hash(object, ~seed_)), -64) < sample.share;
}

void Survey::end_warm_up(OptionReader& reader, std::uint64_t all_requests) {
  if (warm_up > end)
    reader.reject("warm_up",
                  fmt::format("it leaves nothing, since the last request is at {:g} s", to_seconds(end)));
  const std::string text = reader.text("warm_up").value_or("0");
  if (!is_by_requests(text)) return;
  const double share = text.ends_with('%') ? reader.share("warm_up").value_or(0) : 0;
  warm_up_requests = http::parse_digits(text).value_or(
      static_cast<std::uint64_t>(std::llround(share * static_cast<double>(all_requests))));
  if (warm_up_requests >= all_requests)
    reader.reject("warm_up", fmt::format("it leaves nothing, since there are {} requests", all_requests));
  if (!text.ends_with('%'))
    notes.push_back(fmt::format("The warm-up is the first {} requests; for a time, give a unit.", text));
}

/// Finds where a warm-up of some requests ends, and what a sample stands for after it.
void Survey::read_again() {
  std::vector<std::uint64_t> asked(sample.share < 1 ? pages.size() : 0);
  const auto source = open();
  std::uint64_t number = 0;
  for (Request request; source->next(request); ++number) {
    if (number < warm_up_requests) {
      warm_up_sampled_ += is_sampled(request.object) ? 1U : 0U;
      continue;
    }
    if (number == warm_up_requests && number > 0) warm_up = request.time;
    if (asked.empty()) return;
    if (request.time < warm_up) continue;
    const auto page = is_sampled(request.object) ? find_page(request.object) : std::nullopt;
    if (page) ++asked[*page];
    sample.requests += sample.share;
    sample.bytes +=
        sample.share * static_cast<double>(page ? pages[*page].size : std::max<ByteCount>(request.size, 1));
  }
  sample.busiest = static_cast<PageIndex>(std::ranges::max_element(asked) - asked.begin());
  if (asked.empty() || asked[sample.busiest] == 0)
    throw Error("the sample has no request after the warm-up; give a larger share");
  notes.push_back(
      fmt::format("This is a sample of {:.3g}% of the pages, with caches scaled to match. The hit ratios and "
                  "the origin load are estimates for all pages, and the other figures are the sample's own.",
                  100 * sample.share));
}

std::optional<PageIndex> Survey::find_page(std::string_view object) const {
  const PageIndex page = numbers_.find(hash_name(object));
  return page == PageNumbers::kNone ? std::nullopt : std::optional(page);
}

std::unique_ptr<Requests> Survey::open() const {
  return trace_.empty() ? generate_workload(workload_, layout.edge_names(), seed_) : open_trace(trace_);
}

void Survey::visit_log(const Visitor& visit, const Visitor& on_change) const {
  std::uint64_t sampled = 0;
  log_.for_each([&](std::span<const DemandLog::Entry> entries) {
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const auto ahead = [&](std::size_t count) {
        return entries[std::min(i + count, entries.size() - 1)].page;
      };
      const auto& [time, page, client] = entries[i];
      if (client != DemandLog::kWriter) {
        visit({time, page, client, {}, 0, counts(sampled++, time), ahead(2), ahead(8)});
      } else if (on_change) {
        on_change({time, page});
      }
    }
  });
}

void Survey::visit_source(const Visitor& visit, const Visitor& on_change) const {
  const auto source = open();
  // A trace's pages are numbered as they first come.
  PageIndex known = trace_.empty() ? static_cast<PageIndex>(pages.size()) : 0;
  if (on_change) {
    source->report_changes([&](const Request& change) {
      if (const auto page = find_page(change.object); page && *page < known)
        on_change({change.time, *page, 0, {}, change.version});
    });
  }
  std::uint64_t number = 0;
  std::uint64_t sampled = 0;
  for (Request request; source->next(request); ++number) {
    if (!is_sampled(request.object)) continue;
    const auto page = find_page(request.object);
    const NodeIndex client = layout.node_of(request.client, number);
    if (!page || !layout.is_client[client] || request.time > end)
      throw Error(source->source() + ": the trace has changed while it was being used");
    known = std::max(known, *page + 1);
    visit({request.time, *page, client, request.age, request.version, counts(sampled++, request.time), 0, 0,
           request.columns});
  }
}

void Survey::for_each_demand(const Visitor& visit, const Visitor& on_change) const {
  const auto visit_all = is_logged() ? &Survey::visit_log : &Survey::visit_source;
  if (!has_writes || !on_change) return (this->*visit_all)(visit, on_change);
  std::vector<std::uint64_t> versions(pages.size());
  const auto with_version = [&](Demand demand) {
    demand.version = versions[demand.page];
    return demand;
  };
  (this->*visit_all)([&](const Demand& demand) { visit(with_version(demand)); },
                     [&](const Demand& write) {
                       ++versions[write.page];
                       // A write after the last request would make the run longer.
                       if (write.time <= end) on_change(with_version(write));
                     });
}

std::shared_ptr<const Survey> Surveys::get(const Options& settings, const Layout& layout, std::uint64_t seed,
                                           std::size_t most_pages) {
  std::unique_lock lock(mutex_);
  if (std::string inputs = inputs_of(settings, seed); !latest_.valid() || inputs != inputs_) {
    inputs_ = std::move(inputs);
    latest_ = std::async(std::launch::deferred,
                         [=] { return std::make_shared<const Survey>(settings, layout, seed, most_pages); });
  }
  const auto survey = latest_;
  lock.unlock();
  return survey.get();
}

}  // namespace hc::lab
