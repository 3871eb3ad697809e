#pragma once

#include "pages/store.hpp"

namespace hc::cache {

/// A store whose bodies are on disk, as docs/disk.md describes. Throws Error if the folder cannot be read.
std::unique_ptr<pages::Store> make_disk_store(const pages::StoreSetup& setup);

}  // namespace hc::cache
