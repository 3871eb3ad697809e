// The pieces of HTTP/1.1 messages, written to an Outbox.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/outbox.hpp"
#include "http/date.hpp"
#include "http/fields.hpp"

namespace hc::io {

void write_number(Outbox& out, std::uint64_t number, int base = 10);
void write_status_line(Outbox& out, unsigned status, std::string_view reason);
void write_content_length(Outbox& out, std::uint64_t length);
/// Writes nothing for no bytes, since an empty chunk would end the body.
void write_chunk(Outbox& out, const Bytes& bytes);
void write_last_chunk(Outbox& out, const http::Fields& trailers);

/// The system's time, as a Date field has it.
http::Date date_now();
/// The usual phrase for a status.
std::string_view reason_for(unsigned status);

}  // namespace hc::io
