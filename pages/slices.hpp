// A page that is kept in slices is not in the store itself. One of its slices, the witness, gives the head,
// the age and the expiry for all of them. Any other slice may be used if it has the same strong validator.
#pragma once

#include <functional>

#include "http/slice.hpp"
#include "pages/page.hpp"

namespace hc::pages {

/// Gives the stored slice with this number, of the page and the variant that one request selects; or null.
using FindSlice = std::function<PagePtr(std::uint64_t number)>;

/// The number of the slice in which a request's answer starts, or 0 if only the page's length would show it.
std::uint64_t first_slice_wanted(const http::Request& request);
/// All that Store::find needs to find a slice of the page that a request selects.
http::Request probe_for_slice(const http::Request& request, std::uint64_t number);
/// Whether a stored slice has bytes of the version with this head.
bool is_slice_of(const http::Response& page, const Page& slice);

/// The page that a slice stands for. Its source reads nothing, so its body must be read slice by slice.
PagePtr page_in_slices(const PagePtr& witness);
/// The slice again, with the head, the age and the expiry of its page.
PagePtr renewed_slice(const PagePtr& slice, const Page& page);

/// Whether the stored slices can begin the answer to a request, whose rest may then have to be fetched. A
/// request that no cache may ask for in parts needs all its slices.
bool can_begin_answer(const Page& page, const http::Request& request, const FindSlice& find);
/// Whether a cache may ask for other ranges than the request's own. A signature may cover its range.
bool may_ask_in_parts(const http::Request& request);

}  // namespace hc::pages
