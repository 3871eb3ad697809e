// The shipped rules, against what their applications send and need.
#include "rules/shipped.hpp"

#include <catch2/catch.hpp>

#include "http/storage.hpp"
#include "rules/redirects.hpp"
#include "rules/rules.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// One GET, after the shipped rules of this name have seen it.
class Visit {
 public:
  Visit(const std::string& name, const std::string& target, http::Fields fields = {},
        const char* method = "GET")
      : rules_(
            rules::read_rules(name, name == "standard" ? ee::Parameters{{"ttl", "600"}} : ee::Parameters{}),
            {}, clock_, nullptr),
        request_(*http::make_request(method, "h", target, std::move(fields))),
        passes_(rules_.on_client_request(request_, "10.1.2.3").ruling.passes) {}

  bool passes() const { return passes_; }
  const std::string& key() const { return request_.key; }
  std::string_view target() const { return request_.target(); }
  std::string_view cookies() const { return request_.fields.find("Cookie").value_or(""); }

  /// Whether a 200 with these fields would answer later requests without the server.
  bool would_reuse(http::Fields fields) {
    http::Overrides overrides;
    rules_.on_server_response(request_, *http::make_response(200, "", fields, 0), fields, overrides);
    fields.add(http::kOverridesField, overrides.text());
    const http::ResponseTerms given = http::response_terms(200, fields);
    return !passes_ && http::judge_sharing({}, given) == http::Storable::yes && given.lifetime > Duration(0);
  }

 private:
  lab::VirtualClock clock_;
  rules::Rules rules_;
  http::Request request_;
  bool passes_;
};

const http::Fields kHtmlAnswer{{"Content-Type", "text/html; charset=UTF-8"}};
const http::Fields kDatedJsonAnswer{{"Content-Type", "application/json"},
                                    {"Date", "Sun, 20 Dec 2026 10:00:00 GMT"},
                                    {"Last-Modified", "Sun, 20 Dec 2026 08:00:00 GMT"}};

}  // namespace

TEST_CASE("a request with a token neither gives nor gets a page whose lifetime the rules invent") {
  const std::string name = GENERATE("standard", "wordpress");
  for (const char* target : {"/account", "/wp-content/uploads/a.png"}) {
    for (const char* header :
         {"Authorization", "Cart-Token", "cart-token", "Nonce", "X-WP-Nonce", "X-API-Key", "apikey", "X-Auth",
          "woocommerce-session", "Cf-Access-Jwt-Assertion", "Remote-User", "X-Requested-With"}) {
      CAPTURE(name, target, header);
      Visit visit(name, target, {{header, "1"}});
      CHECK((visit.passes() || visit.key() != Visit(name, target).key()));
      CHECK_FALSE(visit.would_reuse(kHtmlAnswer));
      CHECK_FALSE(visit.would_reuse(kDatedJsonAnswer));
    }
  }
  for (const char* query :
       {"token=1", "accessToken=1", "key=wc_order_1", "_wpnonce=1", "X-Amz-Signature=1"}) {
    CAPTURE(name, query);
    CHECK_FALSE(Visit(name, std::string("/a?") + query).would_reuse(kHtmlAnswer));
  }
}

TEST_CASE("the rules invent a lifetime for pages and files, and not for an API") {
  const std::string name = GENERATE("standard", "wordpress");
  CAPTURE(name);
  const http::Fields browser{
      {"User-Agent", "Mozilla/5.0"}, {"Sec-Fetch-User", "?1"}, {"Accept-Language", "en"},
      {"X-Request-Id", "7"},         {"Sec-CH-UA", "a"},       {"Cookie", "_ga=1"}};
  for (const char* type : {"text/html", "image/png", "text/css", "application/rss+xml", "application/pdf"}) {
    Visit visit(name, "/a?author=1&keyword=design", browser);
    CHECK(visit.key() == "h/a?author=1&keyword=design");
    CHECK(visit.would_reuse({{"Content-Type", type}}));
  }
  for (const char* type : {"application/json", "application/ld+json", "application/xml", "text/event-stream"})
    CHECK_FALSE(Visit(name, "/cart").would_reuse({{"Content-Type", type}}));
  for (const char* target : {"/wp-json/wc/store/v1/cart", "/api/me", "/graphql?query=a"}) {
    CAPTURE(target);
    CHECK_FALSE(Visit(name, target).would_reuse(kHtmlAnswer));
    CHECK_FALSE(Visit(name, target).would_reuse(kDatedJsonAnswer));
    CHECK(Visit(name, target).would_reuse({{"Cache-Control", "max-age=60"}}));
  }
  CHECK_FALSE(Visit("wordpress", "/?rest_route=/wc/store/v1/cart").would_reuse(kHtmlAnswer));
  CHECK(Visit("wordpress", "/wp-sitemap.xml").would_reuse({{"Content-Type", "application/xml"}}));
}

TEST_CASE("the cookies that an application reads reach it") {
  const auto [name, cookies] = GENERATE(table<std::string, std::vector<std::string>>({
      {"wordpress",
       {"wp-resetpass-0af", "wp-activate-0af", "wordpress_rec_0af", "wordpress_0af",
        "woocommerce_recently_viewed", "edd_items_in_cart", "yith_wcwl_products", "PHPSESSID", "pll_language",
        "aelia_cs_selected_currency"}},
      {"mediawiki",
       {"wikiLoggedOut", "forceHTTPS", "UseCDNCache", "cpPosIndex", "wikiPostEditRevision7", "wikiBlockID",
        "VEE", "mf_useformat", "stopMobileRedirect", "wikilanguage"}},
      {"standard", {"_gateway_session", "mp_session"}},
  }));
  for (const std::string& cookie : cookies) {
    CAPTURE(name, cookie);
    const Visit visit(name, "/a", {{"Cookie", "_ga=1; " + cookie + "=x"}});
    CHECK(visit.cookies().ends_with(cookie + "=x"));
    CHECK((visit.passes() || visit.key() != "h/a"));
  }
}

TEST_CASE("visitors with the same choices share a page, whatever their other cookies are") {
  const auto key_for = [](const char* cookies, const char* target = "/a") {
    const Visit visit("wordpress", target, {{"Cookie", cookies}});
    return visit.passes() ? "passed" : visit.key();
  };
  CHECK(key_for("wordpress_test_cookie=1; wp-settings-1=a; sbjs_session=1") == "h/a");
  CHECK(key_for("_ga=1; pll_language=fr") == key_for("pll_language=fr; _ga=2"));
  CHECK(key_for("pll_language=fr") != key_for("pll_language=de"));
  CHECK(key_for("pll_language=fr; wordpress_logged_in_1=a", "/wp-content/a.css") == "h/wp-content/a.css");
  CHECK(key_for("wordpress_logged_in_1=a", "/wp-content/uploads/paid.pdf") == "passed");
  CHECK(key_for("a=1", "/wp-content/plugins/a/download.php") == "passed");
  CHECK(Visit("mediawiki", "/wiki/A", {{"Authorization", "Bearer a"}}).passes());
}

TEST_CASE("a signed link and a form reach the server as they were sent") {
  const std::string name = GENERATE("standard", "wordpress", "mediawiki");
  CAPTURE(name);
  CHECK(Visit(name, "/a?utm_source=mail&signature=1").target() == "/a?utm_source=mail&signature=1");
  const Visit form(name, "/a?utm_source=mail", {{"Cookie", "_fbp=1"}}, "POST");
  CHECK((form.target() == "/a?utm_source=mail" && form.cookies() == "_fbp=1"));
}

TEST_CASE("the shipped rules take the largest requests that an edge takes") {
  const std::string name = GENERATE("standard", "wordpress", "mediawiki");
  std::string target = "/index.php?title=a";
  while (target.size() < 8000) target += "+a";
  while (target.size() < 16'000) target += "&p=1";
  std::string cookies = "a=1";
  while (cookies.size() < 48'000) cookies += "; b=1";
  CHECK(Visit(name, target + "&gclid=1", {{"Cookie", cookies}}).target() == target);
}

TEST_CASE("a redirect within the site gets back the parameters that rules dropped") {
  const auto [asked, sent, location, restored] =
      GENERATE(table<std::string, std::string, std::string, std::string>({
          {"/a?u=1&v=%26", "/a", "/a/", "/a/?u=1&v=%26"},
          {"/a?u=1&p=2", "/a?p=2", "b?p=2&q=3#top", "b?p=2&q=3&u=1#top"},
          {"/a?u=1", "/a", "/file?signature=3", "/file?signature=3"},
          {"/a?u=1", "/a", "/b?", "/b?u=1"},
          {"/a?u=1&v=2", "/a", "/b?u=own", "/b?u=own&v=2"},
          {"/a?u=1", "/a", "https://WWW.site.test:8443/a", "https://WWW.site.test:8443/a?u=1"},
          {"http://site.test/a?u=1", "/a", "//site.test/b", "//site.test/b?u=1"},
          {"/a?u=1", "/a", "https://othersite.test/a", "https://othersite.test/a"},
          {"/a?u=1", "/a", "mailto:a@site.test", "mailto:a@site.test"},
          {"/a?id=1", "/item/1", "/item/1/", "/item/1/"},
          {"/a?z=1&b=2", "/a?b=2&z=1", "/b", "/b"},
      }));
  http::Fields fields{{"Location", location}};
  rules::restore_dropped_query(fields, "site.test", asked, sent);
  CHECK(fields.find("Location") == restored);
}
