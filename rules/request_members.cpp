// The request's fields and methods, as docs/rules.md describes them.
#include <algorithm>
#include <array>
#include <utility>

#include "base/error.hpp"
#include "base/network.hpp"
#include "ee/lua/give.hpp"
#include "http/spelling.hpp"
#include "rules/call.hpp"
#include "rules/pairs.hpp"

namespace hc::rules {
namespace {

using ee::lua::check_text;
using ee::lua::give;
using ee::lua::push_text;
using ee::lua::Sandbox;

/// With a prefix, a key must fit in a heuristic's string.
constexpr std::size_t kLongestKey = 48 * kKiB;

std::string target_from(std::string_view path, std::string_view query) {
  return std::string(path).append(query.empty() ? "" : "?").append(query);
}

/// All the arguments, as one list of names.
std::string_view names_at(lua_State* state) {
  const int last = lua_gettop(state);
  for (int index = 2; index <= std::max(last, 2); ++index)
    luaL_argexpected(state, lua_type(state, index) == LUA_TSTRING, index,
                     "a name, or several with spaces between,");
  for (int index = 2; index < last; ++index) {
    lua_pushliteral(state, " ");
    lua_insert(state, -2);
    lua_concat(state, 3);
  }
  const std::string_view names = check_text(state, 2);
  Sandbox::of(state).charge_bytes(names.size());
  return names;
}

/// Tells whether a name is among the arguments, and charges for that.
auto is_named(lua_State* state, Call& call) {
  return
      [&sandbox = Sandbox::of(state), &names = call.name_lists.of(names_at(state))](std::string_view name) {
        sandbox.charge_bytes(Sandbox::kBytesPerInstruction + names.work_for(name));
        return names.has(name);
      };
}

/// Copies pairs from lists to the call's draft, less those that it is to drop.
class PairFilter {
 public:
  /// The draft begins with `start`, and `opening` comes before its first pair.
  PairFilter(Call& call, std::string_view start, std::string_view opening, std::string_view separator)
      : call_(call), before_next_(opening), separator_(separator) {
    call.draft = start;
  }

  void add(std::string_view list, const auto& keeps) {
    while (const Pair pair = take_pair(list, separator_.front())) {
      const std::string_view name = pair.name();
      if (keeps(name)) {
        call_.draft.append(std::exchange(before_next_, separator_)).append(pair.whole);
        continue;
      }
      if (call_.deeds != nullptr) dropped.append(has_dropped ? ", " : "").append(name.empty() ? "=" : name);
      has_dropped = true;
    }
  }

  bool has_dropped = false;
  /// Their names, if deeds are told.
  std::string dropped;

 private:
  Call& call_;
  std::string_view before_next_;
  std::string_view separator_;
};

/// Drafts the target anew, with the part of its query that `keeps` takes.
PairFilter filtered_target(Call& call, std::string_view target, const auto& keeps) {
  PairFilter filter(call, path_of(target), "?", "&");
  filter.add(query_of(target), keeps);
  return filter;
}

std::string_view text_at(lua_State* state, int index) {
  const std::string_view text = check_text(state, index);
  Sandbox::of(state).charge_bytes(8 * text.size());
  return text;
}

std::string path_at(lua_State* state, int index, std::string_view escaped) {
  const std::string_view path = text_at(state, index);
  if (!path.starts_with('/')) throw Error("a path must start with /");
  return percent_encoded(path, escaped);
}

int always(lua_State* state, std::string_view text) { return push_text(state, text), 1; }

/// In its usual spelling, so that "/a/../admin" and "/%61dmin" cannot get round a rule for "/admin".
int read_path(lua_State* state, Call& call) {
  const std::string_view whole = path_of(call.current_target());
  const std::string_view path = whole.substr(0, whole.find('#'));
  Sandbox::of(state).charge_bytes(path.size());
  const auto usual = http::respelt(path);
  return always(state, usual ? *usual : path);
}

int write_path(lua_State* state, Call& call) {
  call.target = target_from(path_at(state, 3, "?#"), query_of(call.current_target()));
  call.did("changed the path to {}", path_of(call.target));
  return 0;
}

int write_query(lua_State* state, Call& call) {
  const std::string query = lua_isnil(state, 3) ? "" : percent_encoded(text_at(state, 3), "#");
  call.target = target_from(path_of(call.current_target()), query);
  call.did("changed the query to '{}'", query);
  return 0;
}

int query_value(lua_State* state, Call& call) {
  std::string_view query = query_of(call.current_target());
  Sandbox::of(state).charge_bytes(query.size());
  const auto is_listed = is_named(state, call);
  while (const Pair pair = take_pair(query, '&')) {
    const std::string_view name = pair.name();
    const bool is_encoded = std::ranges::any_of(name, [](char c) { return c == '%' || c == '+'; });
    if (is_encoded ? is_listed(percent_decoded(name)) : is_listed(name))
      return always(state, percent_decoded(pair.value()));
  }
  return ee::lua::give_nil(state);
}

template <bool KeepsListed>
int filter_query(lua_State* state, Call& call) {
  const auto is_listed = is_named(state, call);
  const std::string_view target = call.current_target();
  Sandbox::of(state).charge_bytes(target.size());
  if (query_of(target).empty()) return 0;
  const PairFilter filter =
      filtered_target(call, target, [&](std::string_view name) { return is_listed(name) == KeepsListed; });
  if (!filter.has_dropped) return 0;
  call.target.swap(call.draft);
  call.did("dropped {} from the query", filter.dropped);
  return 0;
}

int sort_query(lua_State* state, Call& call) {
  std::string_view query = query_of(call.current_target());
  Sandbox::of(state).charge(query.size());
  std::vector<Pair> pairs;
  while (const Pair pair = take_pair(query, '&')) pairs.push_back(pair);
  if (std::ranges::is_sorted(pairs, {}, &Pair::name)) return 0;
  std::ranges::stable_sort(pairs, {}, &Pair::name);
  std::string sorted;
  for (const Pair& pair : pairs) sorted.append(sorted.empty() ? "" : "&").append(pair.whole);
  call.target = target_from(path_of(call.current_target()), sorted);
  call.did("sorted the query");
  return 0;
}

// The names are compared once the hook has returned, which is too late to charge for it.
int ignore_query(lua_State* state, Call& call) {
  const std::string_view names = names_at(state);
  const std::string_view target = call.current_target();
  Sandbox::of(state).charge_bytes(target.size() +
                                  static_cast<std::size_t>(std::ranges::count(target, '&')) * names.size());
  call.ignored_query.append(names).append(" ");
  return 0;
}

int set_key(lua_State* state, Call& call) {
  call.key_target = path_at(state, 2, "#");
  call.did("keyed it as {}", call.key_target);
  return 0;
}

int add_to_key(lua_State* state, Call& call) {
  // A header that is missing is not the same as one that is empty.
  const std::string addition = lua_isnoneornil(state, 2) ? "%" : percent_encoded(text_at(state, 2), "#%,@");
  call.key_additions.append(addition).append(",");
  call.did("added '{}' to the key", addition == "%" ? "nil" : addition);
  return 0;
}

int cookie(lua_State* state, Call& call) {
  const auto is_listed = is_named(state, call);
  Sandbox::of(state).charge_bytes(call.request->fields.wire().size());
  for (auto [name, cookies] : call.request->fields) {
    if (!http::same_name(name, "Cookie")) continue;
    while (const Pair pair = take_pair(cookies, ';')) {
      if (is_listed(pair.name())) return always(state, pair.value());
    }
  }
  return ee::lua::give_nil(state);
}

template <bool KeepsListed>
int filter_cookies(lua_State* state, Call& call) {
  const auto is_listed = is_named(state, call);
  http::Fields& fields = *call.request_fields;
  Sandbox::of(state).charge_bytes(fields.wire().size());
  PairFilter filter(call, {}, {}, "; ");
  for (const auto [name, cookies] : fields) {
    if (http::same_name(name, "Cookie"))
      filter.add(cookies, [&](std::string_view one) { return is_listed(one) == KeepsListed; });
  }
  if (!filter.has_dropped) return 0;
  fields.remove("Cookie");
  if (!call.draft.empty()) fields.add("Cookie", call.draft);
  call.did("dropped the cookies {}", filter.dropped);
  return 0;
}

std::string_view client_of(const Call& call) {
  if (call.hook == Hook::server_response)
    throw Error("on_server_response decides for all clients, so it has no client's address");
  return call.client;
}

int client_in(lua_State* state, Call& call) {
  std::string list(names_at(state));
  Sandbox::of(state).charge(list.size());
  std::ranges::replace(list, ',', ' ');
  std::vector<Subnet> subnets;
  std::string_view rest = list;
  while (const Pair one = take_pair(rest, ' ')) subnets.push_back(parse_subnet(one.whole));
  return give(state, is_within(client_of(call), subnets));
}

int pass(lua_State* /*state*/, Call& call) {
  call.verdict.ruling.passes = true;
  call.did("passed it");
  return 0;
}

int compress(lua_State* /*state*/, Call& call) {
  call.verdict.ruling.compresses = true;
  call.did("let a private answer be compressed");
  return 0;
}

int use_servers(lua_State* state, Call& call) {
  const std::string_view group = check_text(state, 2);
  if (!http::is_token(group) || group.size() > 64) throw Error("that is not the name of a group of servers");
  call.verdict.ruling.servers = group;
  call.did("chose the servers '{}'", group);
  return 0;
}

unsigned status_at(lua_State* state, int index, lua_Integer least, lua_Integer most) {
  const lua_Integer status = luaL_checkinteger(state, index);
  if (status < least || status > most)
    throw Error(fmt::format("the status must be from {} to {}", least, most));
  return static_cast<unsigned>(status);
}

int respond(lua_State* state, Call& call) {
  Answer answer{
      status_at(state, 2, 200, 599), {}, lua_isnoneornil(state, 3) ? "" : std::string(text_at(state, 3))};
  if (!lua_isnoneornil(state, 4)) {
    luaL_checktype(state, 4, LUA_TTABLE);
    lua_settop(state, 4);
    for (lua_pushnil(state); lua_next(state, 4) != 0; lua_pop(state, 1)) {
      if (lua_type(state, 5) != LUA_TSTRING) throw Error("the headers must be a table of names and values");
      check_header(check_text(state, 5), text_at(state, 6));
      answer.fields.add(check_text(state, 5), check_text(state, 6));
    }
  }
  if (!http::status_has_body(answer.status)) answer.body.clear();
  // The body may hold a client's text.
  if (!answer.body.empty() && !answer.fields.has("Content-Type")) {
    answer.fields.add("Content-Type", "text/plain; charset=utf-8");
    answer.fields.set("X-Content-Type-Options", "nosniff");
  }
  call.did("answered {}", answer.status);
  call.verdict.answer = std::move(answer);
  return 0;
}

int redirect(lua_State* state, Call& call) {
  luaL_argexpected(state, lua_type(state, 2) == LUA_TSTRING, 2, "a URL, and then the status,");
  const std::string location = percent_encoded(text_at(state, 2), {});
  const unsigned status = lua_isnoneornil(state, 3) ? 302 : status_at(state, 3, 300, 308);
  call.did("redirected it to {} with {}", location, status);
  call.verdict.answer = {status, {{"Location", location}}, {}};
  return 0;
}

int parameters(lua_State* state, Call& /*call*/) {
  lua_rawgeti(state, LUA_REGISTRYINDEX, Sandbox::of(state).parameters_slot);
  return 1;
}

constexpr Member changing(const char* name, Member::Function method) {
  return {.name = name, .method = method, .only_in = Hook::client_request};
}

constexpr auto kRequestMembers = std::to_array<Member>({
    {.name = "method",
     .getter = [](lua_State* state, Call& call) { return always(state, call.request->method); }},
    {.name = "host",
     .getter = [](lua_State* state, Call& call) { return always(state, call.request->host()); }},
    {.name = "target",
     .getter = [](lua_State* state, Call& call) { return always(state, call.current_target()); }},
    {.name = "path", .getter = read_path, .setter = write_path, .only_in = Hook::client_request},
    {.name = "query",
     .getter = [](lua_State* state, Call& call) { return always(state, query_of(call.current_target())); },
     .setter = write_query,
     .only_in = Hook::client_request},
    {.name = "scheme",
     .getter =
         [](lua_State* state, Call& call) {
           return always(state, call.request->fields.find("X-Forwarded-Proto").value_or("http"));
         }},
    {.name = "client", .getter = [](lua_State* state, Call& call) { return always(state, client_of(call)); }},
    {.name = "parameters", .getter = parameters},
    {"header", [](lua_State* state, Call& call) { return header(state, call, call.request->fields); }},
    {"cookie", cookie},
    {"query_value", query_value},
    {"client_in", client_in},
    changing("set_header",
             [](lua_State* state, Call& call) { return set_header(state, call, *call.request_fields); }),
    changing("add_header",
             [](lua_State* state, Call& call) { return add_header(state, call, *call.request_fields); }),
    changing("drop_cookies", filter_cookies<false>),
    changing("keep_cookies", filter_cookies<true>),
    changing("drop_query", filter_query<false>),
    changing("keep_query", filter_query<true>),
    changing("sort_query", sort_query),
    changing("ignore_query", ignore_query),
    changing("set_key", set_key),
    changing("add_to_key", add_to_key),
    changing("use_servers", use_servers),
    changing("pass", pass),
    changing("compress", compress),
    changing("respond", respond),
    changing("redirect", redirect),
});

}  // namespace

std::span<const Member> request_members() { return kRequestMembers; }

// Additions follow the key's last "#". A target with a "#" of its own therefore gets one more, so that no
// client can write another's key.
void finish_request(Call& call, http::Request& request) {
  http::Ruling& ruling = call.verdict.ruling;
  const bool has_fragment = call.current_target().find('#') != std::string_view::npos;
  if (call.target.empty() && call.key_target.empty() && call.ignored_query.empty() &&
      call.key_additions.empty() && ruling.servers.empty() && !has_fragment)
    return;
  std::string& target = call.target;
  std::string& keyed = call.key_target;
  if (target.empty()) target = request.target();
  if (keyed.empty()) keyed = target;
  if (!call.ignored_query.empty()) {
    const NameList& ignored = call.name_lists.of(call.ignored_query);
    const PairFilter filter =
        filtered_target(call, keyed, [&](std::string_view name) { return !ignored.has(name); });
    if (filter.has_dropped) {
      keyed.swap(call.draft);
      call.did("left {} out of the key", filter.dropped);
    }
  }
  if (keyed != request.target()) ruling.clients_target = request.target();
  // Two groups of servers may well give different pages.
  if (!ruling.servers.empty()) call.key_additions.append("@").append(percent_encoded(ruling.servers, "#%"));
  if (call.key_additions.size() > 1 && call.key_additions.ends_with(',')) call.key_additions.pop_back();
  if (has_fragment || !call.key_additions.empty()) keyed.append("#").append(call.key_additions);
  if (std::max(keyed.size(), target.size()) > kLongestKey)
    throw Error(fmt::format("rules may not take a key or a target past {} bytes", kLongestKey));
  request.relocate(target, keyed);
}

}  // namespace hc::rules
