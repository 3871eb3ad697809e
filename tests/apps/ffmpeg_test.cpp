// Debian's ffmpeg plays films from nginx through three nodes, whose memory is smaller than a film.
#include <fstream>

#include "tests/apps/apps.hpp"

using namespace hc;
using namespace hc::test;

namespace {

constexpr int kFilmSeconds = 120;

struct Studio {
  Studio() {
    std::filesystem::permissions(scratch.path(), std::filesystem::perms::all);
    must({"ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i",
          "testsrc2=s=320x240:r=25,noise=alls=40:allf=t", "-t", std::to_string(kFilmSeconds), "-c:v", "mpeg4",
          "-b:v", "3400k", "-g", "25", film});
    must({"ffmpeg", "-nostdin", "-v", "error", "-i", film, "-c", "copy", "-hls_segment_type", "fmp4",
          "-hls_time", "4", "-hls_playlist_type", "vod", scratch.path() / "film.m3u8"});
    std::filesystem::copy(film, scratch.path() / "cold.mp4");
    nginx.emplace(Arguments{"/usr/sbin/nginx", "-p", scratch.path(), "-e", "stderr", "-c",
                            scratch.write("nginx.conf", fmt::format(R"(
      daemon off; master_process off; pid nginx.pid; events {{}}
      http {{ client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
        log_format sent '$body_bytes_sent'; access_log sent.log sent; sendfile on;
        server {{ listen {}; root .; expires 1h; }} }})",
                                                                    server.text()))});
    REQUIRE(eventually([&] { return get(cluster.edge(), "/nginx.conf").status() == 200; }));
  }

  /// A checksum of all that it has read.
  std::string play(const std::string& source, const Arguments& seek = {}) const {
    Arguments command{"ffmpeg", "-nostdin", "-v", "error"};
    command.insert(command.end(), seek.begin(), seek.end());
    command.insert(command.end(), {"-i", source, "-f", "md5", "-"});
    command.insert(command.begin(), {"env", "-u", "http_proxy"});
    return must(command);
  }
  std::string url(const std::string& file) const { return "http://" + cluster.edge().text() + "/" + file; }

  ByteCount sent() const {
    REQUIRE(eventually([&] { return cluster.status("origin").transfers == 0; }));
    std::ifstream log(scratch.path() / "sent.log");
    ByteCount total = 0;
    for (ByteCount bytes = 0; log >> bytes;) total += bytes;
    return total;
  }

  Scratch scratch;
  std::string film = scratch.path() / "film.mp4";
  Address server = free_address();
  std::optional<Process> nginx;
  Cluster cluster{
      "http://" + server.text(),
      {.cache = "16MiB", .edge_cache = "8MiB", .edge_lines = "disk = '1GiB'\ndisk_path = 'pages'\n"}};
};

}  // namespace

TEST_CASE_METHOD(Studio,
                 "ffmpeg plays a film twice and the server sends it once, and a seek fetches little") {
  const ByteCount size = std::filesystem::file_size(film);
  for (const char* file : {"film.mp4", "film.m3u8"}) {
    const std::string right = play(scratch.path() / file);
    const ByteCount before = sent();
    CHECK(play(url(file)) == right);
    const ByteCount once = sent();
    CHECK(play(url(file)) == right);
    WARN(fmt::format("{}, of {} bytes: the server sent {}, and then {}", file, size, once - before,
                     sent() - once));
    CHECK(sent() == once);
  }

  constexpr int kWatched = 5;
  const ByteCount before = sent();
  for (const char* place : {"15", "45", "75", "105"}) {
    const Arguments seek{"-ss", place, "-t", std::to_string(kWatched)};
    CHECK(play(url("cold.mp4"), seek) == play(film, seek));
  }
  const ByteCount watched = size * 4 * kWatched / kFilmSeconds;
  WARN(fmt::format("four seeks watched {} bytes, and fetched {}", watched, sent() - before));
  CHECK(sent() - before < 3 * watched);
}
