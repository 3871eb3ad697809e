#include "tests/support/sim.hpp"

#include <boost/json/parse.hpp>
#include <iterator>
#include <sstream>

namespace hc::test {

Arguments words(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

Results::Results(Arguments command) {
  command.emplace_back("--json");
  const Ran ran = run_hopcache(command);
  if (ran.status != 0) throw std::runtime_error(ran.errors);
  json = boost::json::parse(ran.output);
  errors = ran.errors;
}

std::size_t Results::size() const { return json.at("results").as_array().size(); }
const boost::json::value& Results::row(std::size_t row) const { return json.at("results").at(row); }

double Results::operator()(std::size_t row, const char* figure) const {
  const bool of_optimum = figure == std::string_view("optimum");
  return (of_optimum ? this->row(row).at("optimum").at("cost") : this->row(row).at(figure))
      .to_number<double>();
}

double Results::sum(std::string_view label, const char* figure) const {
  double total = 0;
  bool found = false;
  for (std::size_t place = 0; place < size(); ++place) {
    if (std::string_view(row(place).at("label").as_string()) != label) continue;
    total += (*this)(place, figure);
    found = true;
  }
  if (!found) throw std::logic_error("no row is labelled " + std::string(label));
  return total;
}

Results sim(const std::string& arguments) {
  Arguments command{"sim"};
  for (const std::string& word : words(arguments)) {
    if (word.find('=') != std::string::npos && command.back() != "--set" && command.back() != "--sweep" &&
        command.back() != "--eviction") {
      command.emplace_back("--with");
    }
    command.push_back(word);
  }
  return Results(command);
}

}  // namespace hc::test
