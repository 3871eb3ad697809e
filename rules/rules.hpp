// A site's rules: whether, and under what key, its pages are cached. docs/rules.md describes their Lua.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ee/code.hpp"
#include "ee/counters.hpp"
#include "ee/limits.hpp"
#include "http/overrides.hpp"

namespace hc::ee::lua {
class Sandbox;
}

namespace hc::rules {

enum class Hook : std::uint8_t { client_request, server_response, client_response };
inline constexpr std::array<std::string_view, 3> kHookNames{"on_client_request", "on_server_response",
                                                            "on_client_response"};

/// What the rules have done, a phrase for each step.
using Deeds = std::vector<std::string>;

/// A response that the rules give by themselves.
struct Answer {
  unsigned status = 200;
  http::Fields fields;
  std::string body;
};

/// What on_client_request has decided. If there is an answer, the request goes no further.
struct Judgement {
  http::Ruling ruling;
  std::optional<Answer> answer;
};

struct Call;

/// The number by which requests and responses name the rules that they have been through. Never 0.
std::uint64_t id_of(const ee::Code& code);

/// One thread's copy of a site's rules, in a Lua sandbox of its own. A hook keeps no state from one call to
/// the next. A hook that faults throws Error, as "file.lua:LINE: message".
class Rules {
 public:
  /// Throws Error if the file does not load. What hooks print goes to `counters`, unless that is null.
  /// `clock` and `counters` must outlive the rules.
  Rules(ee::CodePtr code, const ee::Limits& limits, const Clock& clock, ee::Counters* counters);
  Rules(const Rules&) = delete;
  Rules& operator=(const Rules&) = delete;
  ~Rules();

  const ee::CodePtr& code() const { return code_; }
  std::uint64_t id() const { return id_; }
  const std::string& name() const { return name_; }
  const std::vector<std::string>& parameter_names() const { return parameter_names_; }
  /// Likely mistakes in the file, and what it printed while it loaded.
  const std::vector<std::string>& notes() const { return notes_; }
  bool has(Hook hook) const { return lines_.at(static_cast<std::size_t>(hook)) != 0; }

  /// Changes the request's target, key and fields, and leaves `request.terms` and `request.ruling` for the
  /// caller to bring up to date. The verdict lasts until the next call.
  const Judgement& on_client_request(http::Request& request, std::string_view client, Deeds* deeds = nullptr);
  /// `fields` are those of `response`, for the hook to change. Call this and `on_client_response` only if the
  /// rules have the hook.
  void on_server_response(const http::Request& request, const http::Response& response, http::Fields& fields,
                          http::Overrides& overrides, Deeds* deeds = nullptr);
  void on_client_response(const http::Request& request, std::string_view client, unsigned status,
                          http::Fields& fields);

 private:
  struct Loader;
  void run(Hook hook);

  ee::CodePtr code_;
  std::uint64_t id_;
  ee::Counters* counters_;
  std::unique_ptr<ee::lua::Sandbox> sandbox_;
  std::unique_ptr<Call> call_;
  std::string name_;
  std::vector<std::string> parameter_names_;
  std::vector<std::string> notes_;
  /// The line on which each hook is defined; 0 for a hook that the file lacks.
  std::array<int, kHookNames.size()> lines_{};
  /// True if a function assigns to something that could outlast it. The file is then run afresh before each
  /// hook.
  bool could_keep_state_ = false;
};

}  // namespace hc::rules
