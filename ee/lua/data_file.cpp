#include "ee/lua/data_file.hpp"

#include <fmt/core.h>

#include <array>
#include <boost/endian/conversion.hpp>

#include "ee/api/invocation.hpp"

namespace hc::ee::lua {
namespace {

template <class Number>
void push_little_endian(lua_State* state, const char* bytes) {
  const auto number = boost::endian::endian_load<Number, sizeof(Number), boost::endian::order::little>(
      reinterpret_cast<const unsigned char*>(bytes));
  if constexpr (std::is_floating_point_v<Number>) {
    lua_pushnumber(state, number);
  } else {
    lua_pushinteger(state, number);
  }
}

struct NumberKind {
  std::size_t size;
  void (*push)(lua_State*, const char*);
};
template <class Number>
constexpr NumberKind kKindOf{sizeof(Number), push_little_endian<Number>};

constexpr auto kNumberKinds = std::to_array(
    {kKindOf<std::uint8_t>, kKindOf<std::int8_t>, kKindOf<std::uint16_t>, kKindOf<std::int16_t>,
     kKindOf<std::uint32_t>, kKindOf<std::int32_t>, kKindOf<std::int64_t>, kKindOf<float>, kKindOf<double>});
constexpr auto kNumberKindNames =
    std::to_array<const char*>({"u8", "i8", "u16", "i16", "u32", "i32", "i64", "f32", "f64", nullptr});

}  // namespace

int read_data(lua_State* state, Invocation& call) {
  const std::string_view data = call.state().data();
  if (data.empty())
    raise(state, "the program has no data; put it in a file of the program's name, with the ending .data");
  const lua_Integer offset = luaL_checkinteger(state, 2);
  const lua_Integer count = luaL_checkinteger(state, 3);
  const bool is_text = lua_isnoneornil(state, 4);
  const NumberKind& kind = kNumberKinds.at(
      is_text ? 0 : static_cast<std::size_t>(luaL_checkoption(state, 4, nullptr, kNumberKindNames.data())));
  const auto size = static_cast<lua_Integer>(kind.size);
  if (offset < 0 || count < 0 || offset > std::ssize(data) || count > (std::ssize(data) - offset) / size) {
    raise(state, fmt::format("the data has {} bytes, and not {} {} from byte {}", data.size(), count,
                             is_text ? "bytes" : "numbers", offset));
  }
  const std::string_view bytes =
      data.substr(static_cast<std::size_t>(offset), static_cast<std::size_t>(count * size));
  if (is_text) return push_text(state, bytes), 1;
  Sandbox::of(state).charge(static_cast<std::uint64_t>(count));
  lua_createtable(state, static_cast<int>(count), 0);
  for (lua_Integer place = 0; place < count; ++place) {
    kind.push(state, &bytes[static_cast<std::size_t>(place * size)]);
    lua_rawseti(state, -2, place + 1);
  }
  return 1;
}

}  // namespace hc::ee::lua
