#pragma once

#include <deque>
#include <map>

#include "base/published.hpp"
#include "ee/environment.hpp"
#include "rules/rule_fetcher.hpp"
#include "rules/rules.hpp"

namespace hc::rules {

/// A snapshot of every site's rules, from which the proxy's workers make their own copies. Sites without
/// rules are listed too, since one of them may be the better match for a host.
struct Book {
  struct Entry {
    /// Null for a site without rules, and while `is_lacking`.
    ee::CodePtr code;
    /// As in SiteRules::Site.
    bool is_lacking = false;
  };
  std::map<std::string, Entry, std::less<>> sites;
};

/// Which rules each site has at one node: those that the deployment names, or else those that the site's
/// origin node announces. Missing code comes from the neighbour on the way to that origin node. Only `book`
/// may be used from other threads than the node's.
class SiteRules {
 public:
  /// For this long after a change of rules, requests may still come from edges that have not heard of it.
  static constexpr Duration kGrace = std::chrono::seconds(10);

  struct Site {
    /// The rules in force, or null.
    std::shared_ptr<Rules> rules;
    /// True if the node should have other rules, whose code has not come or does not load. Meanwhile the node
    /// serves nothing of the site.
    bool is_lacking = false;
    /// True if the deployment names the site's rules, in place of those that the origin node announces.
    bool is_loaded = false;

    /// When `rules` last changed.
    Time changed;
    /// Since when the site has been waiting for code.
    std::optional<Time> waiting;
    /// The last few rules that were replaced, the newest last, for the requests that began under them.
    std::deque<std::shared_ptr<Rules>> earlier;
  };

  /// `context` and `environment` must outlive this. `environment` is not used until `set_own` or `review`.
  SiteRules(ee::Context& context, ee::Environment& environment);

  /// Takes the code of the rules that this node announces, and keeps it for neighbours to fetch.
  void set_own(std::vector<ee::CodePtr> code);
  /// Throws Error if the rules do not load, or a neighbour could not run them. Otherwise keeps the code for a
  /// deployment to name, and returns the rules' name.
  std::string check(const ee::CodePtr& code) const;
  /// Call this after each change of the routes or of the deployment.
  void review();

  /// Null for an unknown site, and for every site until some site has had rules.
  const Site* find(std::string_view site) const {
    const auto found = sites_.empty() ? sites_.end() : sites_.find(site);
    return found == sites_.end() ? nullptr : &found->second;
  }
  /// The site's present or earlier rules with this id; null if there are none.
  Rules* find(std::string_view site, std::uint64_t id) const;
  const std::map<std::string, Site, std::less<>>& sites() const { return sites_; }

  /// The value is null while no site has rules or lacks them.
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
