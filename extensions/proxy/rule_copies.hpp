#pragma once

#include "extensions/api/proxy.hpp"
#include "rules/site_rules.hpp"

namespace hc::proxy {

/// One worker's own copies of the sites' rules, since a Lua sandbox is for one thread. The copies follow the
/// book that the node publishes.
class RuleCopies {
 public:
  struct Copy {
    /// Null for a site without rules, and while `is_lacking`.
    std::shared_ptr<rules::Rules> rules;
    /// True if the site should have rules that are not here. The worker then answers no hit, and leaves each
    /// request to the node.
    bool is_lacking = false;
  };

  /// `setup` and `clock` must outlive the copies.
  RuleCopies(const ProxySetup& setup, const Clock& clock)
      : setup_(setup), clock_(clock), book_(setup.node.site_rules().book) {}

  /// The copy for the site that serves a host. The reference lasts until the next call.
  const Copy& for_host(std::string_view host) {
    if (book_.refresh(view_)) follow_book();
    return view_.value == nullptr                       ? none_
           : latest_ != nullptr && host == latest_host_ ? *latest_
                                                        : look_up(host);
  }

 private:
  void follow_book();
  const Copy& look_up(std::string_view host);

  const ProxySetup& setup_;
  const Clock& clock_;
  const Published<rules::Book>& book_;
  Published<rules::Book>::View view_;
  /// By the site's name. Each copy is compiled when it is first needed.
  std::map<std::string, Copy, std::less<>> copies_;
  const Copy none_{};
  /// The last look-up, since most requests are for the same host as the one before.
  std::string latest_host_;
  const Copy* latest_ = nullptr;
};

}  // namespace hc::proxy
