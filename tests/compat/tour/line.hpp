#pragma once

#include <chrono>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

namespace tour {

template <class T>
void show(std::ostream& out, const T& value) {
  if constexpr (requires { value.has_value(); }) {
    value ? show(out, *value) : void(out << "none");
  } else if constexpr (requires { value.count(); }) {
    out << value.count();
  } else if constexpr (std::is_enum_v<T>) {
    out << static_cast<int>(value);
  } else if constexpr (requires { out << value; }) {
    out << value;
  } else if constexpr (requires { value.second; }) {
    show(out, value.first);
    show(out << '=', value.second);
  } else {
    for (const auto& element : value) show(out << '|', element);
  }
}

/// The values, with a space after each.
template <class... Values>
std::string line(const Values&... values) {
  std::ostringstream out;
  ((show(out, values), out << ' '), ...);
  return out.str();
}

}  // namespace tour
