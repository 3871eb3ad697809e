// How a body is put together from slices.
#include "capsules/transfers/transfers.hpp"
#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Direction;
using http::kSliceSize;

/// An assembly, as its reader sees it. The assembly ends with it.
class Slicer::Source final : public pages::BodySource {
 public:
  Source(Slicer& slicer, AssemblyId id)
      : slicer_(slicer), id_(id), end_(slicer.lifeline_.guarded([&slicer, id] { slicer.end(id); })) {}
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source() override { end_(); }

  Bytes read_now(ByteCount offset, ByteCount most) const override {
    return slicer_.take(id_, offset, most).value_or(Bytes());
  }
  void read(ByteCount offset, ByteCount most, Done done) const override {
    slicer_.assemblies_.at(id_).waiting = {offset, most, std::move(done)};
    slicer_.woken_.push_back(id_);
    slicer_.mail_due_.ring_within({});
  }

 private:
  Slicer& slicer_;
  AssemblyId id_;
  std::function<void()> end_;
};

Slicer::Slicer(const TransferPart& part)
    : TransferPart(part), mail_due_(context_.clock, [this] { deliver(); }) {}

// Until the reader is answered, its spool serves only to tie the assembly's life to the reader's.
Slicer::AssemblyId Slicer::begin(Reader& reader) {
  if (face_ == ee::FaceId::none) face_ = context_.faces.add(*this, {});
  const AssemblyId id{++numbers_};
  assemblies_.emplace(
      id, Assembly{{reader.face, reader.id}, reader.request, reader.is_answered() ? reader.whole : nullptr});
  reader.is_sliced = true;
  const pages::BodySourcePtr source = std::make_shared<Source>(*this, id);
  reader.spool = make_spool(source, reader.is_answered() ? reader.whole->length.value_or(0) : 0);
  return id;
}

bool Slicer::resumes(Reader& reader) {
  if (!reader.may_slice || reader.whole->status != 200 || !reader.whole->length ||
      !http::strong_validator(*reader.whole) || ee::is_offered(reader.id) || !is_allowed(reader) ||
      is_sliced(reader.http().key) != true)
    return false;
  context_.counters.report(ee::Counter::readers_resumed, reader.http().key);
  begin(reader);
  parts_.bodies.pump(reader);
  return true;
}

void Slicer::end(AssemblyId id) {
  auto assembly = assemblies_.extract(id);
  for (auto& [number, piece] : assembly.mapped().pieces) cancel(piece);
}

void Slicer::ask(AssemblyId id, std::uint64_t number, bool is_second_try) {
  Assembly& assembly = assemblies_.at(id);
  ee::Request request = assembly.model;
  request.http = http::slice_request(*request.http, number);
  request.traced &= !assembly.page;
  if (is_second_try) {
    http::Fields fields = request.http->fields;
    fields.set("Cache-Control", "no-cache");
    request.http = http::with_fields(*request.http, std::move(fields));
  }
  context_.counters.report(ee::Counter::slice_requests, request.http->key);
  const ByteCount first = number * kSliceSize;
  Piece& piece = assembly.pieces[number] = {ee::TransferId{++numbers_}, std::make_unique<Spool>(first),
                                            first + ee::kInitialCredit, false, is_second_try};
  piece.bytes->charge_to(&table_.buffered);
  transfers_[piece.transfer] = {id, number};
  post({std::move(request), piece.transfer, Direction::towards_server});
  grant(piece, first);
}

void Slicer::cancel(const Piece& piece) {
  if (transfers_.erase(piece.transfer) != 0 && !piece.bytes->is_complete())
    post({ee::Abort{}, piece.transfer, Direction::towards_server});
}

/// A whole slice may come at once, unless memory is short.
void Slicer::grant(Piece& piece, ByteCount consumed) {
  const bool is_short = table_.buffered > context_.limits.transfer_memory;
  const ByteCount limit = std::min(consumed + (is_short ? ee::kInitialCredit : kSliceSize),
                                   (consumed / kSliceSize + 1) * kSliceSize);
  if (limit <= piece.granted || piece.bytes->is_complete()) return;
  post({ee::Credit{limit - std::exchange(piece.granted, limit)}, piece.transfer, Direction::towards_server});
}

std::optional<Bytes> Slicer::take(AssemblyId id, ByteCount offset, ByteCount most) {
  Assembly& assembly = assemblies_.at(id);
  const std::uint64_t number = offset / kSliceSize;
  for (auto& pieces = assembly.pieces; !pieces.empty() && pieces.begin()->first < number;
       pieces.erase(pieces.begin()))
    cancel(pieces.begin()->second);
  if (!assembly.pieces.contains(number)) {
    if (assembly.is_unstorable) return Bytes();
    ask(id, number);
  }
  Piece& piece = assembly.pieces.at(number);
  const Bytes bytes = piece.bytes->at(offset);
  piece.bytes->release_before(offset);
  grant(piece, std::min(offset, piece.bytes->end()));
  if (bytes.empty()) return piece.has_failed ? std::optional(Bytes()) : std::nullopt;
  const ByteCount size = bytes.is_hollow() ? bytes.size() : std::min<ByteCount>(bytes.size(), most);
  assembly.delivered += size;
  read_ahead(id, number);
  return bytes.slice(0, size);
}

/// A player that seeks reads only a little at each place, so reading ahead has to be earned.
void Slicer::read_ahead(AssemblyId id, std::uint64_t number) {
  const Assembly& assembly = assemblies_.at(id);
  if (assembly.delivered < kSliceSize || assembly.is_unstorable ||
      table_.buffered > context_.limits.transfer_memory)
    return;
  const Reader* reader = table_.find_reader(assembly.reader.first, assembly.reader.second);
  const ByteCount end = reader == nullptr ? 0 : std::min(reader->end, assembly.page->length.value_or(0));
  const std::uint64_t last = number + (assembly.delivered < 8 * kSliceSize ? 1 : 2);
  for (std::uint64_t next = number + 1; next <= last && next * kSliceSize < end; ++next) {
    if (!assembly.pieces.contains(next)) ask(id, next);
  }
}

std::pair<Reader*, pages::BodySourcePtr> Slicer::on_head(Reader& own, const http::Response& head) {
  const auto transfer = transfers_.find(own.id);
  if (transfer == transfers_.end()) return {};
  Assembly& assembly = assemblies_.at(transfer->second.first);
  Reader* const reader =
      assembly.page ? nullptr : table_.find_reader(assembly.reader.first, assembly.reader.second);
  if (reader == nullptr) return {};
  if (http::is_slice_for(own.http(), head)) {
    assembly.page = http::page_of_slice(head);
    assembly.is_unstorable = http::judge_storage(own.http(), head) != http::Storable::yes;
    remember(reader->http().key, !assembly.is_unstorable);
    return {reader, reader->spool->source()};
  }
  if (head.status == 206 || head.status == 416 || http::refuses_request(head.status)) return {};
  if (head.status == 200) remember(reader->http().key, false);
  transfers_.erase(transfer);
  reader->is_sliced = reader->may_slice = false;
  if (Fetch* const fetch = own.fetch) {
    TransferTable::attach(*reader, *fetch);
    if (fetch->leader == &own) fetch->leader = reader;
  }
  table_.end(own);
  return {reader, nullptr};
}

void Slicer::post(ee::Envelope&& envelope) {
  mail_.push_back(std::move(envelope));
  mail_due_.ring_within({});
}

void Slicer::deliver() {
  for (ee::Envelope& envelope : std::exchange(mail_, {})) {
    const TransferTable::Event event(table_);
    envelope.direction == Direction::towards_server ? to_node(std::move(envelope))
                                                    : from_node(std::move(envelope));
  }
  for (const AssemblyId id : std::exchange(woken_, {})) answer_waiting(id);
}

void Slicer::to_node(ee::Envelope&& envelope) {
  if (auto* request = std::get_if<ee::Request>(&envelope.capsule)) {
    parts_.forwarder.on_request(face_, envelope.transfer, std::move(*request));
  } else if (const auto* credit = std::get_if<ee::Credit>(&envelope.capsule)) {
    parts_.bodies.on_credit(face_, envelope.transfer, envelope.direction, *credit);
  } else {
    parts_.recovery.on_abort(face_, envelope.transfer, envelope.direction, {});
  }
}

void Slicer::from_node(ee::Envelope&& envelope) {
  const auto transfer = transfers_.find(envelope.transfer);
  if (transfer == transfers_.end()) return;
  const auto [id, number] = transfer->second;
  Assembly& assembly = assemblies_.at(id);
  Piece& piece = assembly.pieces.at(number);
  if (const auto* data = std::get_if<ee::Data>(&envelope.capsule)) {
    if (http::is_interim(data->http->status)) return;
    if (!assembly.page && data->http->status == 206) remember(assembly.model.http->key, false);
    if (!assembly.page) return give_back(id, nullptr);
    on_data(id, number, *data);
  } else if (auto* body = std::get_if<ee::Body>(&envelope.capsule)) {
    piece.bytes->append(std::move(body->bytes));
    if (body->last) piece.bytes->complete({});
  } else if (const auto* abort = std::get_if<ee::Abort>(&envelope.capsule)) {
    if (!assembly.page) return give_back(id, abort);
    piece.has_failed = true;
  }
  if (assembly.waiting) woken_.push_back(id);
}

void Slicer::on_data(AssemblyId id, std::uint64_t number, const ee::Data& data) {
  Assembly& assembly = assemblies_.at(id);
  Piece& piece = assembly.pieces.at(number);
  const http::Response& page = *assembly.page;
  if (http::resumes(page, http::slice_range(number, page.length.value_or(0)), *data.http)) {
    piece.bytes->append(data.body);
    if (data.last) piece.bytes->complete({});
    return;
  }
  cancel(piece);
  piece.has_failed = true;
  const std::string& key = assembly.model.http->key;
  const unsigned status = data.http->status;
  if (status >= 300 && status != 404 && status != 416) return;
  context_.counters.report(ee::Counter::slices_mismatched, http::slice_key(key, number));
  // A cache may have an older version of this slice. If not, it is the first slices that are older, or the
  // server has no ranges.
  if (!piece.is_second_try && data.outcome != ee::Outcome::fetched) return ask(id, number, true);
  habits_.erase(key);
  parts_.coherence.on_change(assembly.model.site, key);
}

/// The first slice is of no use, so its reader fails in the same way, or asks as it had meant to.
void Slicer::give_back(AssemblyId id, const ee::Abort* abort) {
  const auto [face, transfer] = assemblies_.at(id).reader;
  Reader* const reader = table_.find_reader(face, transfer);
  if (reader == nullptr) return;
  reader->spool = nullptr;
  reader->is_sliced = reader->may_slice = false;
  if (abort == nullptr) return parts_.forwarder.look_up(*reader);
  TransferPart::send(*reader, *abort);
  table_.end(*reader);
}

void Slicer::answer_waiting(AssemblyId id) {
  const auto found = assemblies_.find(id);
  if (found == assemblies_.end() || !found->second.waiting) return;
  std::optional<Read>& waiting = found->second.waiting;
  if (const auto bytes = take(id, waiting->offset, waiting->most))
    std::exchange(waiting, std::nullopt)->done(*bytes);
}

}  // namespace hc::capsules
