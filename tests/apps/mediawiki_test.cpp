#include "tests/apps/apps.hpp"

using namespace hc;
using namespace hc::test;

namespace {

Browser::Tab sign_in(Browser& browser, const App& app, const std::string& user) {
  Browser::Tab tab = browser.open(app.url("/index.php?title=Special:UserLogin"));
  tab.evaluate(fmt::format(
      "wpName1.value = '{0}'; wpPassword1.value = 'a-long-pass-phrase'; wpLoginAttempt.click()", user));
  REQUIRE(shows(tab, "document.querySelector('#pt-userpage')"));
  return tab;
}

}  // namespace

TEST_CASE("MediaWiki with SQLite runs behind three nodes") {
  const Scratch scratch;
  const std::string root = "/usr/share/mediawiki";
  const std::string settings = scratch.path() / "LocalSettings.php";
  const std::string with_settings = "MW_CONFIG_FILE=" + settings;
  App app("mediawiki");
  must({"env", with_settings, "php", root + "/maintenance/install.php", "--dbtype=sqlite",
        "--dbpath=" + scratch.path().string(), "--confpath=" + scratch.path().string(),
        "--server=" + app.url(), "--scriptpath=", "--skins=Vector", "--pass=a-long-pass-phrase", "Wiki",
        "Alice"});
  replace_file(settings,
               read_file(settings, kMiB) + fmt::format(R"(
    $wgUseCdn = true;
    $wgCdnServers = ['{}'];
    $wgCacheDirectory = '{}/cache';
    $wgPingback = false;
  )",
                                                       app.cluster.edge().text(), scratch.path().string()));
  must(
      {"env", with_settings, "php", root + "/maintenance/createAndPromote.php", "Bob", "a-long-pass-phrase"});
  app.start(root, {with_settings});

  const std::string page = "/index.php?title=Main_Page";
  const int hits = app.visit(page, 100, "MediaWiki has been installed", "pt-userpage");
  WARN("MediaWiki: " << hits << " hits in 100 views");
  CHECK(hits >= 95);

  Browser alices;
  Browser bobs;
  const Browser::Tab alice = sign_in(alices, app, "Alice");
  const Browser::Tab bob = sign_in(bobs, app, "Bob");
  for (int time = 0; time < 3; ++time) {
    alice.go_to(app.url(page));
    bob.go_to(app.url(page));
    CHECK(alice.text("#pt-userpage") == "Alice");
    CHECK(bob.text("#pt-userpage") == "Bob");
    // Signing in redirects to the page, which invalidates it once.
    CHECK(app.visit(page, 2, "MediaWiki has been installed", "pt-userpage") >= (time == 0 ? 1 : 2));
  }

  alice.go_to(app.url(page + "&action=edit"));
  alice.evaluate("wpTextbox1.value = 'Edited at last'; wpSave.click()");
  REQUIRE(shows(
      alice, "!document.querySelector('#wpTextbox1') && document.body.innerText.includes('Edited at last')"));
  // It purges after it has answered.
  REQUIRE(eventually([&] { return app.cluster.status("core").counters.at("purged") > 0; }));
  CHECK(app.visit(page, 10, "Edited at last", "MediaWiki has been installed") == 9);
  bob.go_to(app.url(page));
  CHECK_THAT(bob.text("body"), Catch::Contains("Edited at last"));
}
