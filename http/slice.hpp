// A large page as slices. Each has a key of its own, is asked for with a range, and is stored as the 206 that
// answers it.
#pragma once

#include "http/range.hpp"

namespace hc::http {

inline constexpr std::uint64_t kSliceSize = 1 << 20;

/// It ends with "# slice N". No target has a space, so no client can write one.
std::string slice_key(std::string_view page, std::uint64_t number);
/// A key's page, and its slice if it names one.
std::pair<std::string_view, std::optional<std::uint32_t>> split_key(std::string_view key);
/// The last slice ends with the page.
ByteRange slice_range(std::uint64_t number, std::uint64_t length);

/// A GET like this request, but for one slice and without conditions.
RequestPtr slice_request(const Request& request, std::uint64_t number);
/// Gives a slice's request its Range, which caches do not apply again.
void set_slice_range(Request& request);
/// An ordinary request for the same range, under the page's key.
RequestPtr unsliced(const Request& request);

/// Whether it is just the range that was asked for, with a validator that tells its version from any other.
bool is_slice_for(const Request& request, const Response& response);
/// The head of the page that a slice is part of.
ResponsePtr page_of_slice(const Response& slice);

}  // namespace hc::http
