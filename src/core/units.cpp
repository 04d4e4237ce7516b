// Units are only compared, never converted. UDUNITS would need its database at run time, and takes
// the "C" of real files for a coulomb.

#include "core/units.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "core/dates.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

/// Each symbol with its power.
using UnitPowers = std::map<std::string, Index>;

/// The first spelling of each list stands for the others.
std::string usual_symbol(const std::string& word) {
  constexpr std::array<std::string_view, 14> spellings{
      " k kelvin kelvins degk degreek degreesk degreeskelvin degreekelvin ",
      " degc c celsius degreec degreesc degreecelsius degreescelsius degcelsius centigrade ",
      " degf f fahrenheit degreef degreesf degreefahrenheit degreesfahrenheit ",
      " m meter meters metre metres ",
      " km kilometer kilometers kilometre kilometres ",
      " cm centimeter centimeters centimetre centimetres ",
      " pa pascal pascals ",
      " hpa mb mbar millibar millibars hectopascal hectopascals ",
      " kg kilogram kilograms ",
      " w watt watts ",
      " % percent ",
      " deg degree degrees ",
      " degreesnorth degreenorth degreesn degreen degn ",
      " degreeseast degreeeast degreese degreee dege "};
  for (const std::string_view words : spellings) {
    if (is_among(word, words)) return std::string(words.substr(1, words.find(' ', 1) - 1));
  }
  if (seconds_in(word) > 0) return std::to_string(seconds_in(word) * 1e9) + "ns";
  // Case tells mPa from MPa.
  return is_among(word, " millimeter millimeters millimetre millimetres ") ? "mm" : word;
}

/// In ASCII, with "degrees Celsius" as one word.
std::string plainly_spelt(std::string_view units) {
  std::string text(trim(units));
  for (const auto& [from, to] : {std::pair{"\xc2\xb0", "deg"},
                                 {"\xc2\xba", "deg"},
                                 {"\xb0", "deg"},
                                 {"\xc2\xb2", "2"},
                                 {"\xc2\xb3", "3"},
                                 {"\xc2\xb9", "1"},
                                 {"\xe2\x81\xbb", "-"},
                                 {"\xc2\xb5", "u"},
                                 {"\xce\xbc", "u"},
                                 {"\xc2\xb7", " "},
                                 {"**", ""},
                                 {"^", ""},
                                 {"_", ""},
                                 {" per ", "/"},
                                 {"egrees ", "egrees"},
                                 {"egree ", "egree"},
                                 {"deg ", "deg"}})
    replace_all(text, from, to);
  return text;
}

UnitPowers powers_of(std::string_view units) {
  const std::string text = plainly_spelt(units);
  UnitPowers powers;
  Index sign = 1;
  Index group_sign = 1;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find_first_of(" .*/()", start), text.size());
    if (end == start) {
      if (text[start] == '/') sign = -group_sign;
      if (text[start] == '(') group_sign = sign;
      if (text[start] == ')') sign = group_sign = 1;
      ++start;
      continue;
    }
    const std::string word = text.substr(start, end - start);
    const std::size_t letters = word.find_last_not_of("0123456789+-") + 1;
    const auto power =
        word.size() - letters <= 3 ? parse_whole(word.substr(letters)) : std::nullopt;
    if (word != "1") {
      const bool raised = letters > 0 && power;
      powers[usual_symbol(raised ? word.substr(0, letters) : word)] += sign * (raised ? *power : 1);
    }
    sign = group_sign;
    start = end;
  }
  std::erase_if(powers, [](const auto& each) { return each.second == 0; });
  return powers;
}

}  // namespace

bool same_units(std::string_view a, std::string_view b) {
  return trim(a).empty() || trim(b).empty() || a == b || powers_of(a) == powers_of(b);
}

std::string with_units(const std::string& name, const std::string& units) {
  if (units.empty() || units == "1") return name;
  if (is_among(units, " degrees_north degree_north degrees_n ")) return name + " (°N)";
  if (is_among(units, " degrees_east degree_east degrees_e ")) return name + " (°E)";
  return name + " (" + units + ")";
}

}  // namespace tqdeim
