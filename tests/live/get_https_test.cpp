#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

namespace hc::test {
namespace {

using Catch::Contains;

TEST_CASE("get takes https:// URLs, from servers whose certificates are vouched for") {
  const Scratch scratch;
  const Address at = free_address();
  const std::string folder = scratch.path();
  const std::string file = pattern(3 * kMiB);
  scratch.write("file", file);
  const auto certify = [&](const std::string& name, const std::string& subject) {
    const std::string stem = folder + "/" + name;
    REQUIRE(run({"openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=" + name, "-addext",
                 "subjectAltName=" + subject, "-keyout", stem + ".key", "-out", stem + ".pem"})
                .status == 0);
  };
  certify("right", "IP:" + at.host);
  certify("other", "DNS:other.test");
  const Address misnamed = free_address();
  scratch.write("nginx.conf", fmt::format(R"(daemon off; master_process off; pid nginx.pid; events {{}}
    http {{
      access_log off; root {0}; keepalive_requests 20;
      client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
      server {{
        listen {1} ssl; ssl_certificate right.pem; ssl_certificate_key right.key;
        location /down {{ return 302 http://{1}/file; }}
      }}
      server {{ listen {2} ssl; ssl_certificate other.pem; ssl_certificate_key other.key; }}
    }})",
                                          folder, at.text(), misnamed.text()));
  const Process nginx({"/usr/sbin/nginx", "-p", folder, "-e", "stderr", "-c", "nginx.conf"});
  REQUIRE(eventually([&] { return std::filesystem::exists(scratch.path() / "nginx.pid"); }));

  const auto get = [&](const std::string& trusted, Arguments urls) {
    urls.insert(urls.begin(), {"env", fmt::format("SSL_CERT_FILE={}/{}.pem", folder, trusted), kHopcache,
                               "get", "-o", "-"});
    return run(urls);
  };
  const std::string url = "https://" + at.text();
  CHECK((get("right", {url + "/file"}).output == file));
  CHECK((get("right", {url + "/file", url + "/file?again"}).output == file));
  CHECK_THAT(get("right", {url + "/down", url + "/down?again"}).errors, Contains("which is not followed"));
  for (const std::string& refused : {url + "/file", "https://" + misnamed.text() + "/file"}) {
    for (const Ran& ran : {get("other", {refused}), get("other", {refused, refused + "?again"})}) {
      CHECK((ran.status == 1 && ran.output.empty()));
      CHECK_THAT(ran.errors, Contains("certificate"));
    }
  }
}

}  // namespace
}  // namespace hc::test
