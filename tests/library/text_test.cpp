#include "core/text.hpp"
#include "core/failure.hpp"
#include "io/dataset/selection.hpp"
#include "io/lists/amount_lists.hpp"
#include "io/lists/list_table.hpp"
#include "io/lists/place_lists.hpp"
#include "io/readings/log_table.hpp"
#include "io/readings/logs.hpp"
#include "io/tables/table_files.hpp"
#include "io/text/nesting.hpp"
#include "io/text/text_file.hpp"
#include "study/report/gnuplot.hpp"
#include "support.hpp"

namespace tqdeim::test {
namespace {

MemoryInputs typed_file(std::string_view bytes) {
  return {std::make_shared<MemoryInput>(MemoryInput{"typed.txt", {}, std::string(bytes)})};
}

std::shared_ptr<io::Table> typed(std::string_view bytes,
                                 io::TableKind kind = io::TableKind::numbers) {
  return io::open_table("typed.txt", kind, typed_file(bytes));
}

std::vector<Index> places_of(std::string_view bytes, const Extent& grid) {
  return io::places_in(*typed(bytes, io::TableKind::list), grid);
}

std::vector<double> costs_of(std::string_view bytes) {
  return io::amounts_in(*typed(bytes, io::TableKind::list), 3, "cost");
}

std::vector<std::string> list_warnings(std::string_view bytes) {
  std::vector<Message> warnings;
  io::list_in("typed.txt", typed_file(bytes), warnings);
  return texts_of(warnings);
}

std::vector<double> readings_for(const std::shared_ptr<io::Table>& table,
                                 std::vector<Index> sensors, Index times, const std::string& axes) {
  const ModelSummary summary{.shape = {50, 1, times}, .sensors = std::move(sensors)};
  const Labels labels{{{50}}};
  const Inputs inputs{.axes = axes};
  std::vector<Message> warnings;
  return io::readings_in({io::log_in(table, {summary, labels}, inputs, unlimited, warnings)},
                         {summary, labels}, inputs, unlimited, {})
      .values;
}

std::string as_utf16(std::string_view text, bool big_endian) {
  std::string bytes = big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char letter : text)
    bytes += big_endian ? std::string{0, letter} : std::string{letter, 0};
  return bytes;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(text)

BOOST_AUTO_TEST_CASE(lists_of_places_read_as_the_clean_one) {
  for (const std::string& bytes : std::vector<std::string>{
           "3\n17\n18\n", "3 17 18", "3,17,18,\n", "3;17;18",
           "\xef\xbb\xbfplace\r\n3\r\n17\r\n18\r\n", "3\r17\r18", "# walls\n\n3  # left\n17:19\n",
           "3.0e+00\n1.7e+01\n18.0\n", "sensor,place\n0,3\n1,17\n2,18\n",
           as_utf16("3\r\n17\r\n18", false), as_utf16("3\n17\n18", true)}) {
    BOOST_TEST(places_of(bytes, {20}) == (std::vector<Index>{3, 17, 18}), bytes);
  }
  BOOST_TEST(refuses([] { places_of("3\n2.5\n", {20}); }, "line 2: 2.5 is no place"));
  BOOST_TEST(refuses([] { places_of("20", {20}); }, "0 to 19"));
  BOOST_TEST(refuses([] { places_of("O5\n7", {20}); }, "'O5' is no number"));
  BOOST_TEST(refuses([] { places_of("3,0\n17,0\n", {20}); }, "ambiguous"));
  BOOST_TEST(refuses([] { places_of("1 2\n3 4\n", {5, 5}); }, "ambiguous"));
}

BOOST_AUTO_TEST_CASE(a_number_sign_is_part_of_a_name_or_starts_a_comment) {
  for (const char* bytes :
       {"name,place\nPump #1,3\nRoof,17", "Tag #;place\nA#1;3\nA#2;17 # new",
        "name place\nA#1 3\nB 17", "id,name,place\n0,#1 pump,3\n1,Pump # 2,17 # was 16, moved",
        "name,place\n\"#1\",3\nC#,17", "place,name #0-based\n3,Roof #2, replaced\n17,Wall",
        "place # flat, from 0\n3#left\n17 #2", "place # inlet\n3 17", "place #2024\n3 17",
        "places # inlet, outlet\n3,17", "place #1, inlet\n3,17",
        "name,place #1st choice\nA,3\nB,17", "my places\n3 #inlet\n17", "#,place\n1,3\n2,17"}) {
    BOOST_TEST(places_of(bytes, {20}) == (std::vector<Index>{3, 17}), bytes);
    BOOST_TEST(list_warnings(bytes).empty(), bytes);
  }
  BOOST_TEST(typed("time,Pump #1,Pump #2 # in bar\n0,1,2")->header ==
             (std::vector<std::string>{"time", "Pump #1", "Pump #2"}));
  BOOST_TEST(places_of("place\n1,2,3\n4 # was 5,6,7", {20}) == (std::vector<Index>{1, 2, 3, 4}));
}

BOOST_AUTO_TEST_CASE(a_comment_that_looks_like_data_is_warned_of) {
  for (const char* bytes : {"3\n#17", "3\n# 4:9, 12", "3\n#DIV/0!", "3\n#WERT!;5", "3\n4,#REF!,5",
                            "name,place\n#1 pump,4\nRoof,3", "place;cost\n#2;1,5\n0;2"}) {
    const std::vector<std::string> warnings = list_warnings(bytes);
    BOOST_TEST((warnings.size() == 1 && warnings[0].starts_with("typed.txt: line 2: '")), bytes);
  }
  for (const char* bytes :
       {"# installed in 2021\n# 2024-05-01\n3", "######\n3 # 4\n# ---\n# place\n# NOTE!",
        "# 2 pumps\nname,place\n# east, west\nRoof,3"})
    BOOST_TEST(list_warnings(bytes).empty(), bytes);
  BOOST_TEST(list_warnings("name,place\nA,3\nB,4\nTotal,7")
                 .at(0)
                 .starts_with("typed.txt: line 4 looks like a total"));
  BOOST_TEST(list_warnings("#1\n#2\n#3\n#4\n#5\n#6\n#7").back() ==
             "typed.txt: and so it is with 4 more lines");
}

BOOST_AUTO_TEST_CASE(nesting_is_counted_outside_strings_and_comments) {
  const std::string deep(65, '[');
  std::string numbers;
  for (int i = 0; i < 100; ++i) numbers += "[0.5, 1.5],";
  for (const std::string& text :
       {deep.substr(1), numbers, "# " + deep, R"("\")" + deep + '"', "'''a'" + deep + "'''"})
    BOOST_CHECK_NO_THROW(io::check_nesting("file", text));
  for (const char* before : {"", "]]", R"('\' )", R"("""a"""" )", "# it's\n", R"("#" "")"})
    BOOST_TEST(refuses([&] { io::check_nesting("file", before + deep); }, "64 levels"), before);
}

BOOST_AUTO_TEST_CASE(costs_read_as_the_clean_ones) {
  for (const char* bytes : {"1.5\n2\n0.25", "1,5\n2\n0,25", "1,5;2;0,25", "cost\n1.5\n2\n.25",
                            "place;cost\n2;0,25\n0;1,5\n1;2"}) {
    BOOST_TEST(costs_of(bytes) == (std::vector{1.5, 2.0, 0.25}), bytes);
  }
  BOOST_TEST(refuses([] { costs_of("0,5\n1,5\n2,5"); }, "ambiguous"));
  BOOST_TEST(refuses([] { costs_of("1.000;2,5;3"); }, "ambiguous"));
  BOOST_TEST(refuses([] { costs_of("place\n0\n1\n2"); }, "holds the costs"));
  BOOST_TEST(refuses([] { costs_of("1\n2"); }, "2 costs for 3 places"));
}

BOOST_AUTO_TEST_CASE(tables_of_readings_read_as_the_clean_one) {
  const std::vector<Index> sensors{40, 7};
  for (const char* bytes : {"1.5,4\n2,5\n3,6", "1.5 2 3\n4 5 6", "a;b\r\n1,5;4\r\n2;5\r\n3;6\r\n",
                            "time,7,40\n0,4,1.5\n1,5,2\n2,6,3", "1.5\t4\n\n2\t5\n# end\n3\t6"}) {
    BOOST_TEST(
        readings_for(typed(bytes), sensors, 3, "") == (std::vector<double>{1.5, 2, 3, 4, 5, 6}),
        bytes);
  }
  for (const char* bytes :
       {"Zeit,s7,s40\n0,4,1\n1,5,2\n2,6,3", "sensor 1,sensor 2\n1,4\n2,5\n3,6"}) {
    BOOST_TEST(
        readings_for(typed(bytes), sensors, 3, "") == (std::vector<double>{1, 2, 3, 4, 5, 6}),
        bytes);
  }
  for (const char* bytes :
       {"time,7,41\n0,4,1\n1,5,2\n2,6,3", "hour,7\n0,4\n1,5\n2,6", "s2,s1\n0,4\n1,5\n2,6"}) {
    BOOST_TEST(refuses([&] { readings_for(typed(bytes), sensors, 3, ""); }, "at the places 40, 7"));
  }
  for (const char* bytes :
       {"t,a,b\n2,3,6\n1,2,5\n0,1,4", "Pump log\ntime,7,40\ns,K,K\n0,4,1\n1,5,2\n2,6,3\nEOF"})
    BOOST_TEST(
        readings_for(typed(bytes), sensors, 3, "") == (std::vector<double>{1, 2, 3, 4, 5, 6}),
        bytes);
  BOOST_TEST(refuses([&] { readings_for(typed("1,2\n3,4"), sensors, 2, ""); }, "ambiguous"));
  BOOST_TEST(readings_for(typed("1,2\n3,4"), sensors, 2, "time,space") ==
             (std::vector<double>{1, 3, 2, 4}));
  BOOST_TEST(refuses([&] { readings_for(typed("1,2\n3\n4,5"), sensors, 3, ""); }, "line 2"));
}

BOOST_AUTO_TEST_CASE(thousands_separators_never_pass_for_decimal_marks) {
  for (const char* bytes :
       {R"("1,250","2,100")", "1,250\t2,100", "1.250;2.100\n1.300;950", "1,250;2,100\n1,300;950"})
    BOOST_TEST(refuses([&] { typed(bytes); }, "decimals or thousands"), bytes);
  BOOST_TEST(refuses([] { costs_of("1,200\n950\n3,000"); }, "decimals or thousands"));
  for (const char* bytes :
       {"1,250;2,100", "1.250;2.100\n100;3.000", "1,250\t0,100", "1.250,2\n3,950"}) {
    const auto table = typed(bytes);
    BOOST_TEST(table->number(table->head[0].view(), 0) == 1.25, bytes);
  }
}

BOOST_AUTO_TEST_CASE(what_spreadsheets_and_numpy_add_to_readings_is_understood) {
  const auto read = [](const char* bytes) {
    return readings_for(typed(bytes), std::vector<Index>{40, 7}, 3, "");
  };
  for (const char* bytes : {"# 7,40\n4,1\n5,2\n6,3", "# hour 7 40\n0 4 1\n1 5 2\n2 6 3",
                            "# two sensors\n1 4\n2 5\n3 6", "1,4,,\n2,5,,\n3,6,,"})
    BOOST_TEST(read(bytes) == (std::vector<double>{1, 2, 3, 4, 5, 6}), bytes);
  const std::vector<double> failed = read("#N/A,4\n#N/A,5\n#N/A,6");
  BOOST_TEST((std::isnan(failed[0]) && failed[3] == 4));
  BOOST_TEST(refuses([&] { read("40,7\n1,4\n2,5"); }, "it has 2 rows"));
}

BOOST_AUTO_TEST_CASE(selections_follow_python) {
  BOOST_TEST((io::parse_samples("0:3, 7,-1", 10) == std::vector<Range>{{0, 3}, {7, 8}, {9, 10}}));
  BOOST_TEST((io::parse_samples("::-2", 5) == std::vector<Range>{{4, 5}, {2, 3}, {0, 1}}));
  BOOST_TEST((io::parse_samples(":-2", 5) == std::vector<Range>{{0, 3}}));
  BOOST_TEST(refuses([] { io::parse_samples("0:11", 10); }, "beyond the 10 samples"));
  BOOST_TEST(refuses([] { io::parse_samples("4:4", 10); }, "picks nothing"));
  BOOST_TEST(refuses([] { io::parse_axes("space,tme"); }, "did you mean 'time'"));
  BOOST_TEST(io::naturally_before("run2.h5", "run10.h5"));
  BOOST_TEST(!io::naturally_before("run010", "run9"));
}

BOOST_AUTO_TEST_CASE(sizes_have_the_units_of_slurm) {
  BOOST_TEST(parse_bytes("4G").value_or(0) == 4 * gibibyte);
  BOOST_TEST(parse_bytes("1.5 MiB").value_or(0) == 1536 * kibibyte);
  BOOST_TEST(parse_bytes("2MB").value_or(0) == 2'000'000);
  BOOST_TEST(!parse_bytes("-1G"));
  BOOST_TEST(!parse_bytes("lots"));
}

BOOST_AUTO_TEST_CASE(names_stay_text_in_tables_and_plot_scripts) {
  BOOST_TEST(io::csv_text("=1+1") == "'=1+1");
  BOOST_TEST(io::csv_text("a,\"b\"") == "\"a,\"\"b\"\"\"");
  BOOST_TEST(study::gnuplot_text("x'\n`date`") == "'x’  date '");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
