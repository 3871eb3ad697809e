#pragma once

#include "extensions/api/proxy.hpp"
#include "rules/site_rules.hpp"

namespace hc::proxy {

/// One worker's own copies of the sites' rules, which follow the node's.
class RuleCopies {
 public:
  struct Copy {
    /// Null for a site without rules, and while they are lacking.
    std::shared_ptr<rules::Rules> rules;
    /// Its requests are all for the node, which holds them until it has the rules.
    bool is_lacking = false;
  };

  /// Both must outlive it.
  RuleCopies(const ProxySetup& setup, const Clock& clock)
      : setup_(setup), clock_(clock), book_(setup.node.site_rules().book) {}

  /// It lasts until the next call.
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
  /// By site. Each is compiled when it is first needed.
  std::map<std::string, Copy, std::less<>> copies_;
  const Copy none_{};
  std::string latest_host_;
  const Copy* latest_ = nullptr;
};

}  // namespace hc::proxy
