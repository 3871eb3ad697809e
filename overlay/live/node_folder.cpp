#include "overlay/live/node_folder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "base/file.hpp"
#include "base/quantity.hpp"
#include "overlay/live/saved_state.hpp"
#include "pages/disk_room.hpp"

namespace hc::live {
namespace {

constexpr std::string_view kDiskFormat = "hopcache-disk 1\n";
/// Enough to keep a solid-state disk busy.
constexpr unsigned kDiskReaders = 16;
/// Outside the reserve. With fewer, the reserve is too small for the journals, and their loss costs every
/// page.
constexpr std::uint64_t kFewestDescriptors = 24;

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

ByteCount size_of_files_in(const std::filesystem::path& folder) {
  ByteCount total = 0;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; entry != end; entry.increment(error)) {
    const ByteCount size = entry->file_size(error);
    total += error ? 0 : size;
  }
  return total;
}

}  // namespace

std::unique_ptr<io::RealFolder> open_node_folder(io::Loop& loop, Configuration& configuration,
                                                 const ee::Counters& counters) {
  const bool has_disk = configuration.disk().size != 0;
  const bool has_any_disk =
      std::ranges::any_of(configuration.testbed.nodes, [](const auto& node) { return node.disk.size != 0; });
  std::filesystem::path beside_state = state_folder(configuration.testbed, configuration.config());
  if (!beside_state.empty()) beside_state /= configuration.node.name + ".purges";
  const bool needs_it = !has_disk && has_any_disk && !configuration.node.sites.empty();
  // A journal that has missed this run must not be believed in the next.
  std::error_code ignored;
  if (!needs_it && !beside_state.empty())
    std::filesystem::remove(beside_state / capsules::PurgeJournal::kName, ignored);
  if (!has_disk && !needs_it) return nullptr;
  if (ordinary_descriptors() < kFewestDescriptors)
    throw Error("there are too few descriptors for a disk; raise " + describe_descriptor_limit());

  const std::filesystem::path& path = has_disk ? configuration.disk().path : beside_state;
  auto folder = std::make_unique<io::RealFolder>(loop, path, kDiskReaders, [&counters] {
    counters.log(
        ee::Level::warning,
        "there are too few descriptors to hold the disk's files open, so its hits are slower; raise " +
            describe_descriptor_limit());
  });
  check_format(*folder, path / "format");
  folder->keep_mark("format", std::string(kDiskFormat));
  configuration.node.purge_folder = folder.get();
  if (has_disk) configuration.node.cache.disk.folder = folder.get();
  return folder;
}

std::string remark_on_disk(const config::DiskConfig& disk) {
  if (disk.size == 0) return {};
  // A node makes a missing folder in the nearest one that is there.
  std::error_code ignored;
  std::filesystem::path nearest = std::filesystem::absolute(disk.path, ignored);
  while (!is_there(nearest) && nearest.has_relative_path()) nearest = nearest.parent_path();
  if (access((nearest / ".").c_str(), W_OK | X_OK) != 0) {
    const std::string reason = last_system_error();
    return fmt::format("this user cannot write to the disk's folder {}: {}", disk.path.string(), reason);
  }
  const ByteCount usable = pages::usable_of(size_of_files_in(disk.path) + io::free_space(nearest).bytes);
  if (usable >= disk.size) return {};
  return fmt::format(
      "disk is {}, but the file system of {} has room for only {}; the node will use that much",
      format_size(disk.size), disk.path.string(), format_size(usable));
}

}  // namespace hc::live
