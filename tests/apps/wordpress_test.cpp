#include "tests/apps/apps.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// It sends what the plug-in Proxy Cache Purge sends, which Debian does not have.
constexpr const char* kPurger = R"(<?php
add_action('post_updated', function ($id) {
  foreach ([get_permalink($id) => 'default', home_url('/') => 'default', home_url('/wp-json/.*') => 'regex'] as $url => $method)
    wp_remote_request($url, ['method' => 'PURGE', 'headers' => ['X-Purge-Method' => $method]]);
});
add_filter('use_block_editor_for_post', '__return_false');
add_filter('user_can_richedit', '__return_false');
)";

constexpr const char* kInstaller = R"(<?php
define('WP_INSTALLING', true);
require __DIR__ . '/wp-load.php';
require ABSPATH . 'wp-admin/includes/upgrade.php';
function wp_new_blog_notification() {}
wp_install('Blog', 'alice', 'alice@example.org', true, '', 'alice-password');
wp_insert_user(['user_login' => 'bob', 'user_pass' => 'bob-password', 'role' => 'editor']);
update_option('permalink_structure', '');
)";

Browser::Tab log_in(Browser& browser, const App& app, const std::string& user) {
  Browser::Tab tab = browser.open(app.url("/wp-login.php"));
  tab.evaluate(
      fmt::format("user_login.value = '{0}'; user_pass.value = '{0}-password'; loginform.submit()", user));
  REQUIRE(shows(tab, "document.querySelector('#wpadminbar')"));
  return tab;
}

}  // namespace

TEST_CASE("WordPress with MariaDB runs behind three nodes") {
  const Scratch scratch;
  const std::string data = scratch.path() / "data";
  const std::string socket = scratch.path() / "socket";
  const std::string root = scratch.path() / "wordpress";
  const std::string user = getuid() == 0 ? "--user=root" : "--skip-name-resolve";
  must({"mariadb-install-db", "--no-defaults", user, "--datadir=" + data,
        "--auth-root-authentication-method=normal"});
  Process database({"/usr/sbin/mariadbd", "--no-defaults", user, "--datadir=" + data, "--socket=" + socket,
                    "--skip-networking"});
  REQUIRE(says(database, "ready for connections"));
  must({"mariadb", "--no-defaults", "-uroot", "--socket=" + socket, "-e", "create database blog"});

  App app("wordpress");
  must({"sh", "-c", R"(cp -rL /usr/share/wordpress "$0"; mkdir -p "$0/wp-content/mu-plugins")", root});
  scratch.write("wordpress/wp-config.php", fmt::format(R"(<?php
    foreach (['DB_NAME' => 'blog', 'DB_USER' => 'root', 'DB_PASSWORD' => '', 'DB_HOST' => 'localhost:{}', 'WP_HOME' => '{}',
              'WP_SITEURL' => '{}', 'DISABLE_WP_CRON' => true, 'WP_HTTP_BLOCK_EXTERNAL' => true] as $name => $value) define($name, $value);
    $table_prefix = 'wp_';
    require_once ABSPATH . 'wp-settings.php';)",
                                                       socket, app.url(), app.url()));
  scratch.write("wordpress/install.php", kInstaller);
  must({"php", root + "/install.php"});
  scratch.write("wordpress/wp-content/mu-plugins/purge.php", kPurger);
  app.start(root);

  const int hits =
      app.visit("/", 50, "Hello world!", "wpadminbar") + app.visit("/?p=1", 50, "Hello world!", "wpadminbar");
  WARN("WordPress: " << hits << " hits in 100 views");
  CHECK(hits >= 95);

  Browser alices;
  Browser bobs;
  const Browser::Tab alice = log_in(alices, app, "alice");
  const Browser::Tab bob = log_in(bobs, app, "bob");
  for (const char* page : {"/", "/?p=1", "/?page_id=2", "/?p=1"}) {
    alice.go_to(app.url(page));
    bob.go_to(app.url(page));
    CHECK(alice.text("#wp-admin-bar-my-account .display-name") == "alice");
    CHECK(bob.text("#wp-admin-bar-my-account .display-name") == "bob");
    app.visit(page, 2, "Blog", "wpadminbar");
  }

  alice.go_to(app.url("/wp-admin/post.php?post=1&action=edit"));
  alice.evaluate(
      "document.querySelector('#title').value = 'Edited at last'; "
      "document.querySelector('#publish').click()");
  REQUIRE(shows(alice, "document.querySelector('#message')"));
  for (const char* page : {"/", "/?p=1"}) {
    CHECK(app.visit(page, 10, "Edited at last", "Hello world!") == 9);
    bob.go_to(app.url(page));
    CHECK_THAT(bob.text("body"), Catch::Contains("Edited at last"));
  }
}
