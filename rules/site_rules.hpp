#pragma once

#include <deque>
#include <map>

#include "base/published.hpp"
#include "ee/environment.hpp"
#include "rules/rule_fetcher.hpp"
#include "rules/rules.hpp"

namespace hc::rules {

/// What the proxy's workers need in order to make their own copies. It lists every site, since one without
/// rules may be the better match for a host.
struct Book {
  struct Entry {
    /// Null for a site without rules, and while they are lacking.
    ee::CodePtr code;
    bool is_lacking = false;
  };
  std::map<std::string, Entry, std::less<>> sites;
};

/// Which rules each site has at one node. They are those that the deployment names, or else those that the
/// site's origin node announces, whose code comes from the neighbour on the way there.
class SiteRules {
 public:
  /// For so long after a change, requests may still come from edges that have not heard of it.
  static constexpr Duration kGrace = std::chrono::seconds(10);

  struct Site {
    /// In force. Null for none.
    std::shared_ptr<Rules> rules;
    /// The node should have other rules, and serves nothing of the site meanwhile.
    bool is_lacking = false;
    /// They come from a load.
    bool is_loaded = false;

    Time changed;
    /// Since when it has been waiting for code.
    std::optional<Time> waiting;
    /// For the requests that began under them, the newest last.
    std::deque<std::shared_ptr<Rules>> earlier;
  };

  /// Both must outlive it, and `environment` is not used until `review`.
  SiteRules(ee::Context& context, ee::Environment& environment);

  /// The code of the rules that this node announces.
  void set_own(std::vector<ee::CodePtr> code);
  /// Throws Error if they do not load, or a neighbour could not run them. Otherwise it keeps the code for a
  /// deployment to name, and returns their name.
  std::string check(const ee::CodePtr& code) const;
  /// Follows a change of the map or of the deployment.
  void review();

  /// Null for every site while none has, or has lately had, any rules.
  const Site* find(std::string_view site) const {
    const auto found = sites_.empty() ? sites_.end() : sites_.find(site);
    return found == sites_.end() ? nullptr : &found->second;
  }
  /// The site's present or earlier rules with this id; null if it has none.
  Rules* find(std::string_view site, std::uint64_t id) const;
  const std::map<std::string, Site, std::less<>>& sites() const { return sites_; }

  /// Its value is null while no site has rules.
  Published<Book> book;

 private:
  void review(const std::string& name, Site& site, bool is_new);
  void on_code(const std::vector<std::string>& sites);
  void publish();
  void put_in_force(const std::string& name, Site& site, const ee::CodePtr& code);

  ee::Context& context_;
  ee::Environment& environment_;
  std::vector<ee::CodePtr> own_;
  std::map<std::string, Site, std::less<>> sites_;
  RuleFetcher fetcher_;
  Alarm patience_ends_;
  Alarm publication_due_;
};

}  // namespace hc::rules
