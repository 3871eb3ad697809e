#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ee/context.hpp"
#include "ee/page_access.hpp"

namespace hopcache::ee {

/// One thing that a hook asked for.
struct Action {
  enum class Kind : std::uint8_t { put, count, wake, hold, drop, weigh, push, send, broadcast, deliver, log };

  Kind kind;
  /// A key, a capsule type or a message.
  std::string subject;
  Value value{};
  NodeName to{};
  Time when{};
  WindowedCount count{Time()};
};

/// The node that one call of a hook sees. It changes nothing, and only records what is asked of it.
class Invocation final : public NodeApi {
 public:
  static constexpr std::size_t kMostActions = 256;

  /// `actions` is where it records, and must be empty.
  Invocation(Context& context, const PageAccess& pages, Instance& instance, const Event& event,
             std::vector<Action>& actions)
      : context_(context), pages_(pages), instance_(instance), event_(event), actions_(actions) {}

  bool stores() const { return stores_; }
  bool bypasses() const { return bypasses_; }
  bool discards() const { return discards_; }
  std::optional<Value>& new_notes() { return notes_; }

  std::string_view name() const override { return context_.name; }
  Time now() const override { return context_.clock.now(); }
  std::uint64_t random() override { return context_.random(); }
  bool is_edge() const override { return context_.is_edge; }
  std::vector<std::string_view> neighbours() const override;
  std::optional<Route> route_to(std::string_view node) const override;
  std::string_view origin() const override;
  std::size_t fan_out() const override { return pages().fan_out(event_.site); }
  double centrality() const override { return context_.routes.centrality(); }
  ByteCount room_for(ByteCount size) const override { return pages_.room_for(size); }
  std::optional<std::vector<Victim>> victims(ByteCount size) const override {
    return pages().victims(event_.site, size);
  }
  ByteCount capacity() const override { return pages_.capacity(); }
  ByteCount used() const override { return pages().used(); }
  bool holds(std::string_view key) const override { return pages().holds(key); }
  bool covered(std::string_view key) const override { return pages().covered(event_.site, key); }

  void store() override;
  void hold(std::string_view key) override { record_for_page(Action::Kind::hold, key); }
  void drop(std::string_view key) override { record_for_page(Action::Kind::drop, key); }
  void weigh(std::string_view key, double weight) override;
  void bypass() override;
  void push(std::string_view key, Value notes) override;
  void wake(std::string_view key, Duration delay) override;
  Value get(std::string_view key) override;
  void put(std::string_view key, Value value, Duration lifetime) override;
  Tally tally(std::string_view key, double amount, Duration window) override;
  void set_notes(Value notes) override;
  void send(std::string_view type, std::string_view to, Value notes) override;
  void broadcast(std::string_view type, Value notes) override;
  void deliver(Value notes) override { record(Action::Kind::deliver, {}, std::move(notes)); }
  void discard() override;
  void log(std::string_view message) override { record(Action::Kind::log, message); }

 private:
  void require_heuristic() const;
  void require_capsule_type(std::string_view type) const;
  const PageAccess& pages() const;
  Action& record(Action::Kind kind, std::string_view subject, Value value = {});
  Action& record_for_page(Action::Kind kind, std::string_view key, Value value = {});
  Action* recorded(Action::Kind kind, std::string_view subject);

  Context& context_;
  const PageAccess& pages_;
  Instance& instance_;
  const Event& event_;
  std::vector<Action>& actions_;
  std::optional<Value> notes_;
  bool stores_ = false;
  bool bypasses_ = false;
  bool discards_ = false;
};

}  // namespace hopcache::ee
