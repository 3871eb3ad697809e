// A disk's folder. The input is its files, as contents between "~~": each is tried as it is, and with sound
// checksums, which a fuzzer could not find.
#include "base/packing.hpp"
#include "capsules/shipped.hpp"
#include "extensions/cache/disk/format.hpp"
#include "lab/virtual_clock.hpp"
#include "overlay/mesh/node.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/support/simulated_disk.hpp"

namespace hc::fuzz {
namespace {

constexpr std::uint64_t kEpoch = 1;

std::string_view take_part(std::string_view& input) {
  const std::string_view part = input.substr(0, input.find("~~"));
  input.remove_prefix(std::min(part.size() + 2, input.size()));
  return part;
}

void write_files(Folder& disk, std::string_view input) {
  const bool is_raw = take_byte(input) % 8 == 0;
  const auto add = [&](std::string& file, std::string_view content, std::uint64_t seed) {
    is_raw ? void(file += content) : append_record(file, content, seed);
  };
  const cache::RegionFiles region(1, kEpoch);
  std::map<std::string, std::string> files;
  add(files["purges"], take_part(input), 1);
  add(files["regions"], take_part(input), 1);
  const Bytes body = Bytes::copy_of("body");
  cache::append_body(files[cache::bodies_name(1)], {&body, 1}, region.seed, 0);
  while (!input.empty()) add(files[cache::index_name(1)], take_part(input), region.seed);
  for (const auto& [name, content] : files) disk.open(name)->write(0, content);
}

}  // namespace

void try_input(std::string_view input) {
  static const ee::CodePtr kHeuristic = capsules::read_program("none");
  lab::VirtualClock clock;
  test::SimulatedDisk disk;
  disk.mount(clock);
  disk.has_page_cache = true;
  write_files(disk, input);

  ee::Counters counters(clock, [](ee::Level /*level*/, std::string_view /*line*/) {});
  ee::Random random(1);  // NOLINT(cert-msc*)
  mesh::NodeSetup setup{.name = "node", .heuristic = kHeuristic, .purge_folder = &disk};
  setup.cache.put_on_disk(kMiB, 0);
  setup.cache.disk.folder = &disk;
  {
    mesh::Node node(std::move(setup), clock, random, counters);
    clock.advance(std::chrono::seconds(3));
    HOLDS(!node.cache().store()->is_restoring() && node.cache().used() <= node.cache().capacity());
    node.cache().store()->for_each([](const pages::PagePtr& page, std::uint64_t /*requests*/) {
      HOLDS(http::Fields::from_wire(page->response.fields.wire()).has_value());
      const Bytes read = page->is_in_memory() ? Bytes() : page->source()->read_now(0, page->size());
      HOLDS(read.empty() || read.view() == "body");
    });
    node.purge({.scope = ee::Purge::Scope::prefix});
    clock.advance(std::chrono::seconds(3));
  }
  disk.unmount();
}

}  // namespace hc::fuzz
