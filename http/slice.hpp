// A large page as slices. Each slice has a key of its own, and is stored as the 206 that a server would send
// for its range.
#pragma once

#include "http/range.hpp"

namespace hc::http {

inline constexpr std::uint64_t kSliceSize = 1 << 20;
/// In a cluster, each part of a very large page has an owner of its own.
inline constexpr std::uint64_t kPartSize = 64 * kSliceSize;
constexpr std::uint64_t end_of_part(std::uint64_t offset) { return (offset / kPartSize + 1) * kPartSize; }
constexpr std::uint64_t part_of_slice(std::uint64_t number) { return number / (kPartSize / kSliceSize); }

/// The page's key and then "# slice N". No target has a space, so no client can write such a key.
std::string slice_key(std::string_view page, std::uint64_t number);
/// The key of the page, and the number of the slice if `key` names one.
std::pair<std::string_view, std::optional<std::uint32_t>> split_key(std::string_view key);
/// The bytes of a slice, in a page of this length. The last slice may be short, and any past it is empty.
ByteRange slice_range(std::uint64_t number, std::uint64_t length);

/// The slices that a range touches, as a range.
ByteRange whole_slices(ByteRange range, std::uint64_t length);
/// Whether a whole page has several slices, and a validator that shows which of them belong together.
bool can_be_sliced(const Response& page);
/// Whether nothing but the ETag tells two heads apart, each of a page or of a part. Servers of one site may
/// each have a tag of their own for the same file. It does not show that the bytes are the same.
bool may_be_twins(const Response& a, const Response& b);
/// Whether a request has one range, of the page's last bytes.
bool asks_for_suffix(const Request& request);
/// Whether a request has one range, which counts from the start and reaches past the first slice.
bool asks_past_first_slice(const Request& request);

/// A GET like this request, but for one slice and without conditions. A slice is stored by such
/// a request, and only a node of an older release sends one.
RequestPtr slice_request(const Request& request, std::uint64_t number);
/// Gives a slice's request its Range, which caches do not apply again. Leaves any other request alone.
void set_slice_range(Request& request);
/// Turns a slice's request into an ordinary one for the same range, under the page's key.
RequestPtr unsliced(const Request& request);

/// Whether a response has exactly the slice that was asked for, and a strong validator.
bool is_slice_for(const Request& request, const Response& response);
/// The head of the page that a slice, or any other 206, is part of.
ResponsePtr page_of_slice(const Response& slice);

}  // namespace hc::http
