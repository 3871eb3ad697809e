#include "extensions/proxy/hit_flow.hpp"

#include "flows/stored_body.hpp"

namespace hc::proxy {

HitFlow::HitFlow(Worker& worker, ee::TransferId id, Hit hit, const http::RequestPtr& request, Scheme scheme)
    : hit_(std::move(hit)) {
  const ByteCount size = hit_.part().size();
  if (size > ee::kLargestPiece && size <= pages::kLargestReadFirst && !hit_.page->witness())
    charge_ = worker.charge_for_reading(size);
  const auto read_later = [&worker, id](const pages::PagePtr& page, ByteCount offset, ByteCount most,
                                        const pages::BodySource::Done& done) {
    page->source()->read_aside(offset, most, [&worker, id, done](const Bytes& bytes) {
      worker.loop().post([&worker, id, done, bytes] {
        done(bytes);
        worker.wake(id);
      });
    });
  };
  const auto take_slice = [&hits = worker.hits(), page = hit_.page, request, scheme](std::uint64_t number) {
    pages::PagePtr slice = hits.find_slice(*request, page->response, number);
    if (slice) hits.count(slice, scheme, request->fields);
    return slice;
  };
  flow_.begin(flows::stored_body(hit_.page, {read_later, take_slice, charge_ ? size : ee::kLargestPiece}),
              hit_.part());
}

HitFlow::Piece HitFlow::next(bool takes_files) {
  if (FileSpan span = takes_files ? flow_.next_span() : FileSpan(); span.size != 0)
    return {.span = std::move(span)};
  const Bytes bytes = flow_.next(flows::Flow::kUnbounded);
  if (!charge_ || bytes.empty()) return {.bytes = bytes};
  return {.bytes = bytes.owned_by(
              std::make_shared<std::pair<Bytes, std::shared_ptr<const void>>>(bytes, charge_))};
}

}  // namespace hc::proxy
