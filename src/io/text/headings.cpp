#include "io/text/headings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "core/dates.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// In small letters, without what stands in brackets: "Date/Time (UTC)" and "DateTime" have "date"
/// and "time".
std::vector<std::string> words_in_heading(std::string_view heading) {
  std::vector<std::string> words;
  unsigned char last = ' ';
  for (const unsigned char letter : heading.substr(0, heading.find_first_of("([", 1))) {
    const auto is_of_a_word = [](unsigned char each) {
      return each >= 0x80 || std::isalnum(each) != 0;
    };
    if (is_of_a_word(letter)) {
      if (!is_of_a_word(last) || (std::islower(last) != 0 && std::isupper(letter) != 0))
        words.emplace_back();
      words.back() += static_cast<char>(std::tolower(letter));
    }
    last = letter;
  }
  return words;
}

struct HeadingWords {
  ColumnRole role;
  std::string_view sure;   ///< whole headings, with their words run together
  std::string_view maybe;  ///< the same, where the values must agree
  std::string_view part;   ///< a word of a longer heading, where they must agree too
};

constexpr std::array<HeadingWords, 13> heading_words{{
    {ColumnRole::counter, " index step timestep record recordnumber iteration ",
     " no nr n row scan count counter sequence seq line rec recno rn iter frame cycle obs idx num "
     "number ",
     " index record step scan sample iteration iter timestep counter "},
    {ColumnRole::time,
     " time times flowtime physicaltime timevalue seconds date datetime timestamp xvalue unixtime ",
     " t ts tstamp dt utc gmt tempo stamp elapsed millis micros ms tsec tms ",
     " time date datetime timestamp epoch unix elapsed zeit datum zeitstempel uhrzeit fecha temps "
     "yyyymm yyyymmdd "
     "yyyymmddhh aaaammjj aaaammjjhh yyyymmddhhmm "},
    {ColumnRole::year, " year yyyy ", " yr yy jahr annee ", " year "},
    {ColumnRole::month, " month ", " mo mon mm mth monat mois ", " month "},
    {ColumnRole::day_of_year, " doy dayofyear julianday jday ", " jd yday ", ""},
    {ColumnRole::day_of_month, " day dayofmonth ", " dy dd da tag jour ", " day "},
    {ColumnRole::hours, " hour hhmm ", " hours hr hrs hh he hrmn stunde heure hora ", " hour "},
    {ColumnRole::minutes, " minute ", " minutes min mn mi ", " minute "},
    {ColumnRole::seconds, " second ", " sec secs ss ", ""},
    {ColumnRole::period, "", " period interval ", " period "},
    {ColumnRole::sample, " sample ", "", ""},
    {ColumnRole::name, "", " id label ",
     " name id station stations site sensor location stid stn probe gauge channel device "},
    {ColumnRole::other, " weekday dayofweek ", " week dow ", " flag flags qc qn quality status "},
}};

}  // namespace

HeadingSense sense_of_heading(std::string_view heading) {
  const std::vector<std::string> words = words_in_heading(heading);
  if (heading.empty() || heading == "#" || (!words.empty() && words[0] == "unnamed"))
    return {ColumnRole::counter, true};
  // Most headings of a wide table are one word with a number, as S17, and none of ours is.
  if (words.empty() ||
      (words.size() == 1 && words[0].find_first_of("0123456789") != std::string::npos))
    return {};
  const std::string whole = join(words, "");
  for (const HeadingWords& row : heading_words) {
    if (is_among(whole, row.sure) || is_among(whole, row.maybe))
      return {row.role, is_among(whole, row.sure)};
  }
  for (const HeadingWords& row : heading_words) {
    if (std::ranges::any_of(words,
                            [&](const std::string& word) { return is_among(word, row.part); }))
      return {coordinate_headed(heading).empty() ? row.role : ColumnRole::coordinate};
  }
  return {coordinate_headed(heading).empty() ? ColumnRole::value : ColumnRole::coordinate};
}

std::string coordinate_headed(std::string_view heading) {
  const std::string name = lower_case(name_and_unit(heading).first);
  static const std::map<std::string, char> letters = [] {
    std::map<std::string, char> all;
    for (const auto& [letter, axis] : {std::pair{'x', 0}, {'y', 1}, {'z', 2}}) {
      for (const std::string& spelling :
           split(fmt::format("{0} {0}-coordinate coordinate{0} points:{1} points_{1} "
                             "coordinates:{1} centroid[{0}] position[{0}]",
                             letter, axis),
                 ' '))
        all[spelling] = letter;
    }
    return all;
  }();
  if (const auto found = letters.find(name); found != letters.end()) return {found->second};
  if (name.find('l') == std::string::npos) return "";
  // As in SITE_LATITUDE and lat_deg.
  std::vector<std::string> words = words_in_heading(name);
  std::erase_if(
      words, [](const std::string& word) { return is_among(word, " site station gps deg dd "); });
  const std::string word = join(words, "");
  return is_among(word, " lat latitude ")             ? "lat"
         : is_among(word, " lon long lng longitude ") ? "lon"
                                                      : "";
}

bool is_remark_heading(std::string_view heading) {
  return is_among(join(words_in_heading(heading), ""),
                  " comment comments note notes remark remarks event events annotation ");
}

bool is_list_heading(std::string_view heading) {
  const ColumnRole role = sense_of_heading(heading).role;
  const std::vector<std::string> words = words_in_heading(heading);
  return role == ColumnRole::coordinate ||
         (!words.empty() &&
          is_among(words.back(),
                   " place places index cost costs weight weights name names station stations "
                   "site sites sensor sensors id keep forbid mask "));
}

bool is_unit(std::string_view cell) {
  return cell.starts_with('[') || cell.starts_with('(') ||
         cell.find_first_of("/%^\xb0\xb2\xb3\xb5") != std::string_view::npos ||
         lower_case(cell).starts_with("deg") || lower_case(cell).starts_with("hh:") ||
         is_among(cell, " dd.mm.yyyy dd.mm.yy yyyy-mm-dd ") || seconds_in(cell) > 0 ||
         is_among(cell,
                  " - c k f celsius kelvin m mm cm km ft pa hpa kpa mpa bar mbar mb psi v mv volts "
                  "ma w kw mw kwh "
                  "hz ppm ppb kg g mph kt knots rpm percent utc ts rn yr mo dy mn unit units ");
}

std::string without_unit(std::string_view name) {
  const std::size_t open =
      name.ends_with(')') || name.ends_with(']') ? name.find_last_of("([") : std::string_view::npos;
  const bool has_one = open != std::string_view::npos && open > 0 &&
                       is_unit(trim(name.substr(open + 1, name.size() - open - 2)));
  return std::string(has_one ? trim(name.substr(0, open)) : name);
}

std::pair<std::string, std::string> name_and_unit(std::string_view heading) {
  const std::size_t open = heading.ends_with(')')   ? heading.find(" (")
                           : heading.ends_with(']') ? heading.rfind(" [")
                                                    : std::string_view::npos;
  if (open == std::string_view::npos) return {std::string(heading), ""};
  return {std::string(trim(heading.substr(0, open))),
          std::string(trim(heading.substr(open + 2, heading.size() - open - 3)))};
}

}  // namespace tqdeim::io
