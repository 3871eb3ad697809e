// The sources of stored bodies. Each is for one flow, which reads it from front to back.
#pragma once

#include <functional>

#include "flows/source.hpp"
#include "pages/slices.hpp"

namespace hc::flows {

/// How a flow's owner gets at what is stored.
struct Shelf {
  /// Reads a page's body where that has to wait. Calls `done` later on the flow's thread, and then has the
  /// flow go on.
  std::function<void(const pages::PagePtr&, ByteCount offset, ByteCount most, pages::BodySource::Done done)>
      read_later;
  /// Only for a page in slices: called once for each slice, as the flow comes to it.
  pages::FindSlice take_slice;
  /// The most that is read from the disk at once, and so held for a reader who stalls.
  ByteCount largest_read = 0;
};

/// For a page in memory. A page in slices, or on disk, needs a shelf.
SourcePtr body_in_memory(pages::PagePtr page);
/// For any page. The source is over at a slice that is missing, and at bytes that cannot be read.
SourcePtr stored_body(pages::PagePtr page, Shelf shelf);

}  // namespace hc::flows
