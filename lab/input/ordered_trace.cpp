#include "lab/input/ordered_trace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "base/error.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kMostHeld = 32768;
constexpr ByteCount kMostHeldText = 16 * kMiB;

/// A record with its own copy of its texts.
struct Held {
  void take(const Request& request, std::uint64_t its_line) {
    time = request.time;
    line = its_line;
    size = request.size;
    lifetime = request.lifetime;
    hash = hash_name(request.object);
    object_size = static_cast<std::uint32_t>(request.object.size());
    client_size = static_cast<std::uint32_t>(request.client.size());
    type_size = static_cast<std::uint32_t>(request.type.size());
    text_size = object_size + client_size + type_size + static_cast<std::uint32_t>(request.columns.size());
    is_write = request.is_write;
    if (text.size() < text_size) text.resize(std::max<std::size_t>(text_size, text.capacity()));
    char* out = std::copy_n(request.object.data(), object_size, text.data());
    if (text_size == object_size) return;
    for (const std::string_view more : {request.client, request.type, request.columns})
      out = std::ranges::copy(more, out).out;
  }

  void give(Request& request, Duration at) const {
    const char* next = text.data();
    const auto take_text = [&](std::size_t count) {
      return std::string_view(std::exchange(next, next + count), count);
    };
    request.time = at;
    request.size = size;
    request.hash = hash;
    request.lifetime = lifetime;
    request.object = take_text(object_size);
    request.client = take_text(client_size);
    request.type = take_text(type_size);
    request.columns = take_text(text_size - object_size - client_size - type_size);
  }

  Duration time{};
  std::uint64_t line = 0;
  ByteCount size = 0;
  std::optional<Duration> lifetime;
  NameHash hash;
  /// Its first `text_size` bytes are the object, the client, the type, then the columns.
  std::string text;
  std::uint32_t text_size = 0;
  std::uint32_t object_size = 0;
  std::uint32_t client_size = 0;
  std::uint32_t type_size = 0;
  bool is_write = false;
};

bool is_later(const Held& a, const Held& b) { return std::tie(a.time, a.line) > std::tie(b.time, b.line); }

class OrderedTrace final : public Requests {
 public:
  OrderedTrace(std::unique_ptr<Records> records, std::string file, const Request& usual, Duration tolerance,
               std::uint64_t most_requests)
      : records_(std::move(records)),
        file_(std::move(file)),
        usual_(usual),
        tolerance_(tolerance),
        left_(most_requests) {
    ring_.reserve(kMostHeld);
    // No copy can be older than the first request, so earlier writes do nothing.
    while ((has_first_ = take_earliest()) && current_->is_write) {
    }
    if (has_first_) {
      start_ = now_ = current_->time;
      return;
    }
    std::string message = file_ + ": there are no requests in it.";
    for (const std::string& note : records_->notes()) message += " " + note;
    throw Error(message);
  }

  [[gnu::flatten]] bool next(Request& request) override {
    while (left_ != 0 && (std::exchange(has_first_, false) || take_earliest())) {
      if (current_->time < now_) moved_.add(current_->line);
      now_ = std::max(now_, current_->time);
      current_->give(request, now_ - start_);
      if (current_->is_write) {
        if (report_write_) report_write_(request);
        continue;
      }
      --left_;
      if (constexpr std::size_t kAhead = 16; added_ - taken_ > kAhead)
        request.later = ring_[(taken_ + kAhead) % kMostHeld].hash.low;
      records_->amend(request);
      return true;
    }
    return false;
  }

  void report_changes(const std::function<void(const Request&)>& report) override { report_write_ = report; }

  std::string source() const override { return fmt::format("{}:{}", file_, current_->line); }

  Reading reading() const override { return records_->reading(); }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = records_->notes();
    reordered_.report(notes, file_, "Requests out of order were sorted by time");
    moved_.report(notes, file_, "Requests too many lines out of order to sort were given a later time");
    return notes;
  }

 private:
  std::size_t held() const { return added_ - taken_ + late_.size(); }

  void read_ahead() {
    while (!is_drained_ && held() < kMostHeld && held_text_ < kMostHeldText) {
      record_.size = usual_.size;
      record_.lifetime = usual_.lifetime;
      is_drained_ = !records_->next(record_);
      if (!is_drained_) hold(record_);
    }
  }

  Held& next_in_ring() {
    const std::size_t place = added_++ % kMostHeld;
    if (added_ <= kMostHeld) ring_.resize(added_);
    return ring_[place];
  }

  void hold(const Request& request) {
    const bool is_late = request.time < newest_;
    Held& held = is_late ? late_.emplace_back() : next_in_ring();
    held.take(request, records_->line());
    held_text_ += held.text_size;
    newest_ = std::max(newest_, request.time);
    if (is_late) sort_in(held);
  }

  [[gnu::noinline]] void sort_in(const Held& held) {
    if (newest_ - held.time > tolerance_) {
      throw Error(
          fmt::format("{}:{}: this request is {}s earlier than one above it; sort the file by time, or "
                      "raise the option reorder from {}s",
                      file_, held.line, to_seconds(newest_ - held.time), to_seconds(tolerance_)));
    }
    reordered_.add(held.line);
    std::ranges::push_heap(late_, is_later);
  }

  /// Returns false at the end.
  bool take_earliest() {
    read_ahead();
    if (held() == 0) return false;
    if (late_.empty() || (taken_ != added_ && is_later(late_.front(), ring_[taken_ % kMostHeld]))) {
      current_ = &ring_[taken_++ % kMostHeld];
      // Each place keeps its memory for the next record, unless that would let all the places grow large.
      if (current_->text.size() > kMostHeldText / kMostHeld)
        current_ = &(apart_ = std::exchange(*current_, {}));
    } else {
      std::ranges::pop_heap(late_, is_later);
      current_ = &(apart_ = std::move(late_.back()));
      late_.pop_back();
    }
    held_text_ -= current_->text_size;
    return true;
  }

  std::unique_ptr<Records> records_;
  std::string file_;
  Request usual_;
  Request record_;
  Duration tolerance_;
  std::uint64_t left_;
  std::function<void(const Request&)> report_write_;
  /// Nearly all records come in order, and those skip the heap. They are in the ring from `taken_` to
  /// `added_`.
  std::vector<Held> ring_;
  std::size_t added_ = 0;
  std::size_t taken_ = 0;
  std::vector<Held> late_;
  ByteCount held_text_ = 0;
  bool is_drained_ = false;
  Duration newest_ = Duration::min();
  /// The latest record that was taken: in the ring, or `apart_`.
  Held* current_ = nullptr;
  Held apart_;
  /// The constructor has taken the first request, and `next` has yet to give it.
  bool has_first_ = false;
  Duration start_{};
  Duration now_{};
  Occurrences reordered_;
  Occurrences moved_;
};

}  // namespace

std::unique_ptr<Requests> put_in_order(std::unique_ptr<Records> records, std::string file,
                                       const Request& usual, Duration tolerance,
                                       std::uint64_t most_requests) {
  return std::make_unique<OrderedTrace>(std::move(records), std::move(file), usual, tolerance, most_requests);
}

}  // namespace hc::lab
