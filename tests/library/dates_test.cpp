#include "core/dates.hpp"
#include "core/clock.hpp"
#include "core/units.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

double seconds_of(const char* text, Calendar calendar = Calendar::standard) {
  return time_of(parse_date(text).value(), calendar).value();
}

std::string decoded(double value, const char* units, Calendar calendar) {
  return time_text(parse_time_units(units).value().time(value, calendar), calendar);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(dates)

BOOST_AUTO_TEST_CASE(dates_are_read_however_they_are_spelt) {
  // As `date -u -d '2021-03-02 18:30' +%s` has it.
  for (const char* text :
       {"2021-03-02 18:30", "2021-03-02T18:30:00Z", "2021-03-02T19:30:00.000+01:00",
        "2021/3/2 6:30 PM", "02.03.2021 18:30:00", "2-Mar-2021 18:30", "March 2, 2021 18:30 UTC",
        "20210302T1830", "2021-03-02_18:30:00", "2021-03-03 00:00+0530", "02/03/21 18:30",
        "Tue, 02 Mar 2021 18:30:00 GMT", "20210302 1830"})
    BOOST_TEST(seconds_of(text) == 1'614'709'800, text);
  BOOST_TEST(parse_date("03/02/2021", DayOrder::month_first).value().month == 3);
  BOOST_TEST(parse_time_of_day("12:15 am").value().seconds == 900);
  for (const char* text : {"", "2021", "20210302", "12.5", "2021.03", "1.250.000", "06:00",
                           "2021-13-01", "2021-03-02 25:00", "2021-03-02 x", "3-17"})
    BOOST_TEST(!parse_date(text), text);
}

BOOST_AUTO_TEST_CASE(each_calendar_has_its_own_days) {
  using enum Calendar;
  BOOST_TEST(decoded(59, "days since 2048-1-1", standard) == "2048-02-29");
  BOOST_TEST(decoded(59, "days since 2048-1-1", noleap) == "2048-03-01");
  BOOST_TEST(decoded(59, "days since 2047-1-1", all_leap) == "2047-02-29");
  BOOST_TEST(decoded(59, "days since 2048-1-1", days_360) == "2048-02-30");
  BOOST_TEST(decoded(59, "days since 1900-1-1", julian) == "1900-02-29");
  BOOST_TEST(decoded(1, "day since 1582-10-04", standard) == "1582-10-15");
  BOOST_TEST(decoded(1, "days since -606-1-10", julian) == "-606-01-11");
  BOOST_TEST(decoded(1, "days since -606-1", julian) == "-606-01-02");
  // The first time of the NCEP reanalysis.
  BOOST_TEST(decoded(17'067'072, "hours since 1-1-1 00:00:0.0", standard) == "1948-01-01");
  BOOST_TEST(decoded(13, "months since 1960-01-31", standard) == "1961-02-28");
  BOOST_TEST(decoded(0, "seconds since 1992-10-8 15:15:42.5 -6:00", standard) ==
             "1992-10-08 21:15:42.5");
  for (const Calendar calendar :
       {standard, proleptic_gregorian, julian, noleap, all_leap, days_360}) {
    for (Index i = 0; i < 300; ++i) {
      const double time = std::round(1e11 * random_uniform(1, i));
      BOOST_TEST(time_of(date_of(time, calendar), calendar).value() == time);
    }
  }
}

BOOST_AUTO_TEST_CASE(months_are_even_steps_and_skipped_ones_are_counted) {
  const auto steps_of = [](std::initializer_list<const char*> texts) {
    std::vector<double> times;
    for (const char* text : texts) times.push_back(seconds_of(text));
    return even_steps(times, Calendar::standard);
  };
  const EvenSteps months =
      steps_of({"2020-01-31", "2020-02-29", "2020-03-31", "2020-06-30"}).value();
  BOOST_TEST(months.clock.months == 1);
  BOOST_TEST(months.positions == (Extent{0, 1, 2, 5}));
  const EvenSteps hours =
      steps_of({"2020-01-01 00:00:02", "2020-01-01 00:59:57", "2020-01-01 03:00:01"}).value();
  BOOST_TEST(hours.clock.step == 3600);
  BOOST_TEST(hours.positions == (Extent{0, 1, 3}));
  BOOST_TEST(
      !steps_of({"2020-01-01", "2020-01-11", "2020-01-21", "2020-01-26 12:00", "2020-02-09"}));
}

BOOST_AUTO_TEST_CASE(units_agree_whatever_their_spelling) {
  for (const auto& [a, b] : {std::pair{"m/s", "m s**-1"},
                             {"K", "kelvin"},
                             {"°C", "degrees Celsius"},
                             {"kg/(m^2 s)", "kg m-2 s-1"},
                             {"W/m²", "W.m-2"},
                             {"mbar", "hPa"},
                             {"", "K"}})
    BOOST_TEST(same_units(a, b), a);
  for (const auto& [a, b] : {std::pair{"K", "degC"},
                             {"Pa", "hPa"},
                             {"m/s", "km/h"},
                             {"mPa", "MPa"},
                             {"m s", "m/s"},
                             {"1", "%"}})
    BOOST_TEST(!same_units(a, b), a);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
