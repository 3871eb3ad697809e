// What a shared object exports to be an extension. A native heuristic needs only this header.
#pragma once

#include <cstdint>
#include <memory>

#include "ee/code.hpp"
#include "ee/program.hpp"

namespace hopcache::io {
class Proxy;
struct ProxySetup;
}  // namespace hopcache::io

namespace hopcache::ee {

class Store;
struct StoreSetup;

/// Grows whenever an extension must be rebuilt.
inline constexpr std::uint32_t kExtensionVersion = 1;

/// An extension fills in the one factory for what it is. Factories report bad parameters by throwing.
struct Extension {
  std::uint32_t version = kExtensionVersion;
  std::unique_ptr<Program> (*make_program)(const Parameters&) = nullptr;
  std::unique_ptr<Store> (*make_store)(const StoreSetup&) = nullptr;
  std::unique_ptr<io::Proxy> (*make_proxy)(const io::ProxySetup&) = nullptr;
};

}  // namespace hopcache::ee

/// The one symbol that an extension defines and exports.
extern "C" [[gnu::visibility("default")]] const hopcache::ee::Extension hopcache_extension;
