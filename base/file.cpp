#include "base/file.hpp"

#include <fmt/core.h>

#include <array>
#include <cstdio>
#include <system_error>

#include "base/error.hpp"

namespace hopcache {

std::string read_file(const std::filesystem::path& path, ByteCount limit) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string content;
  std::array<char, 16 * kKiB> block{};
  while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    content.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (content.size() > limit) throw Error(fmt::format("{}: larger than {} bytes", path.string(), limit));
  }
  if (!file || std::ferror(file.get()) != 0)
    throw Error(fmt::format("{}: {}", path.string(), last_system_error()));
  return content;
}

std::string last_system_error() { return std::generic_category().message(errno); }

}  // namespace hopcache
