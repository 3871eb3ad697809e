#include "overlay/live/node_folder.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/live/saved_state.hpp"

namespace hopcache::live {
namespace {

constexpr std::string_view kDiskFormat = "hopcache-disk 1\n";
/// Enough to keep a solid-state disk busy.
constexpr unsigned kDiskReaders = 16;

void check_format(Folder& folder, const std::filesystem::path& file) {
  const std::string found = is_there(file) ? read_file(file, kMiB) : "";
  if (found == kDiskFormat) return;
  const std::string_view name = kDiskFormat.substr(0, kDiskFormat.find(' ') + 1);
  const auto version = found.starts_with(name)
                           ? http::parse_digits(found.substr(name.size(), found.find('\n') - name.size()))
                           : std::nullopt;
  if (version > 1U)
    throw Error(fmt::format(
        "{} has the disk format {}, and this release reads only 1; upgrade hopcache, or name another folder",
        folder.name(), *version));
  // A damaged mark is written again, but a stranger's files of the same names must not be.
  const auto files = folder.list();
  const bool is_ours = files.contains("format") && files.contains("regions");
  for (const char* own : {"format", "regions", capsules::PurgeJournal::kName}) {
    if (files.contains(own) && !is_ours)
      throw Error(
          fmt::format("{} has a file '{}' that is not hopcache's; name another folder", folder.name(), own));
  }
  replace_file(file, kDiskFormat);
}

}  // namespace

std::unique_ptr<io::RealFolder> open_node_folder(io::Loop& loop, Configuration& configuration) {
  const bool has_disk = configuration.disk().size != 0;
  const bool has_any_disk = std::ranges::any_of(configuration.testbed.extras,
                                                [](const auto& node) { return node.second.disk.size != 0; });
  std::filesystem::path beside_state = state_folder(configuration.testbed, configuration.config());
  if (!beside_state.empty()) beside_state /= configuration.node.name + ".purges";
  const bool needs_it = !has_disk && has_any_disk && !configuration.node.sites.empty();
  // A journal that has missed this run must not be believed in the next.
  std::error_code ignored;
  if (!needs_it && !beside_state.empty())
    std::filesystem::remove(beside_state / capsules::PurgeJournal::kName, ignored);
  if (!has_disk && !needs_it) return nullptr;

  const std::filesystem::path& path = has_disk ? configuration.disk().path : beside_state;
  auto folder = std::make_unique<io::RealFolder>(loop, path, kDiskReaders);
  check_format(*folder, path / "format");
  configuration.node.purge_folder = folder.get();
  if (has_disk) configuration.node.cache.disk.folder = folder.get();
  return folder;
}

}  // namespace hopcache::live
