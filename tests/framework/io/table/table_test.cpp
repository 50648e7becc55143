#include "framework/io/fixture.hpp"

namespace irls::test {

BOOST_FIXTURE_TEST_CASE(reads_cells, Files) {
  check_pictures("a.csv", {{"1,,NA\nnan, 2 ,\"3\"\n,,\n", "1 ? ?; ? 2 3; ? ? ?"},
                           {"\xEF\xBB\xBF"
                            "1,2\r\n\r\n3,4\r\n\r\n",
                            "1 2; 3 4"},
                           {"1,2\r3,4", "1 2; 3 4"},
                           {"1\n\n3\n\n", "1; ?; 3"},
                           {"1,1+2j\n(1e+1-2j),3i\n", "1 1+2j; 10-2j 0+3j"}});
  check_pictures("a.tsv", {{"\t1\n\t\n2\t\n", "? 1; ? ?; 2 ?"}});
}

BOOST_FIXTURE_TEST_CASE(detects_labels, Files) {
  check_pictures("a.csv", {{"a,b\n1,2\n", "1 2"},
                           {"id,a,b\nx,1,2\n", "1 2"},
                           {"x,5,2\ny,3,4\n", "5 2; 3 4"},
                           {"a,b\nx,1,2\n", "1 2"},
                           {"\"1\",\"2\"\n\"1\",1,2\n", "1 2"},
                           {",a,b\n7,1,2\n", "1 2"},
                           {",0,1\n0,1,2\n1,,4\n", "1 2; ? 4"},
                           {",2019,2020\nx,1,2\n", "1 2"},
                           {"0,1\n1.5,2.0\n", "1.5 2"},
                           {",2,3\n2,4,6\n3,6,9\n", "? 2 3; 2 4 6; 3 6 9"},
                           {",,2\n,1,2\n", "? ? 2; ? 1 2"}});
}

BOOST_FIXTURE_TEST_CASE(a_close_call_warns_and_a_flag_settles_it, Files) {
  const auto file = write("a.csv", "id,2019,2020\nx,1,2\n");
  BOOST_TEST(read_matrix(file).warnings.at(0).find("set `read.header = true`") !=
             std::string::npos);
  const MatrixFile settled = read_matrix(file, {.header = true});
  BOOST_TEST(picture(settled) == "1 2");
  BOOST_TEST(settled.warnings.empty());

  write("a.csv", ",0,1\n0,1,2\n");
  BOOST_TEST(picture(read_matrix(file, {.header = false})) == "? 0 1; 0 1 2");
  BOOST_TEST(picture(read_matrix(file, {.row_names = false})) == "0 1 2");
  write("a.csv", "id,a\n7,1\n");
  BOOST_TEST(picture(read_matrix(file, {.row_names = true})) == "1");
}

BOOST_FIXTURE_TEST_CASE(names_the_place_and_the_cause, Files) {
  check_rejections("a.csv",
                   {{"\n", "the file is empty"},
                    {"a,b\n", "the table has a header but no rows"},
                    {"1,2\n3\n", "line 2, column 2: expected 2 fields"},
                    {"1,2\n3,4,5\n", "line 2, column 3: expected 2 fields"},
                    {"\"a\nb\",c\n1,-inf\n", "line 3, column 2: the value '-inf' is infinite"},
                    {"1,2\n3,(4\n", "line 2, column 2: '(4' is not a number"},
                    {"1,2\nx,4\n5,6\n", "line 2, column 1: 'x' is not a number"},
                    {"1,x,3\n4,5,6\n", "line 1, column 2: 'x' is not a number"},
                    {"1,2\n\"3,4\n", "line 2: a quote is never closed"},
                    {"a,b\n\"1\"x,2\n", "line 2: a quoted field is followed by 'x'"},
                    {"a;b\n1,234;2\n", "line 2, column 1: '1,234' could have a decimal mark"},
                    {"a;b\n1.234;2\n", "line 2, column 1: '1.234' could have a decimal mark"},
                    {"a;b\n1,5;2.5\n", "line 2, column 1: '1,5' has a decimal comma, but"},
                    {"a,b\n1,2\n3,x\n5,6\n", "line 3, column 2: 'x' is not a number; if it marks"},
                    {"PK\3\4", "this is a workbook"},
                    {"\x1F\x8B\x08", "the gzip data is truncated"}});
}

BOOST_FIXTURE_TEST_CASE(gives_back_what_was_typed, Files) {
  const MatrixFile source =
      read_matrix(write("a.csv", "\"a, \"\"b\"\"\", é\n\"x\ny\",1.50,NA\nz\tw,,+2e0\n"));
  BOOST_TEST(source.column_names == (std::vector<std::string>{"a, \"b\"", "é"}));
  BOOST_TEST(source.row_names == (std::vector<std::string>{"x\ny", "z\tw"}));

  const HeldMatrix filled({2, 2}, {{5, 6, 7, 8}});
  write_matrix(path("b.csv"), filled, {&source, true});
  BOOST_TEST(read("b.csv") == "\"a, \"\"b\"\"\", é\n\"x\ny\",1.50,6\nz\tw,7,+2e0\n");
  write_matrix(path("b.tsv"), filled, {&source, false});
  BOOST_TEST(read("b.tsv") == "\"a, \"\"b\"\"\"\t é\n\"x\ny\"\t5\t6\n\"z\tw\"\t7\t8\n");
}

BOOST_FIXTURE_TEST_CASE(an_array_has_no_holes_and_no_guessed_header, Files) {
  BOOST_TEST(read_array(write("a.csv", "y\n1\n2\n")).values.real == (std::vector<double>{1, 2}));
  check_error([&] { read_array(write("a.csv", "1,2\n3,\n")); }, "line 2, column 2");
  check_error([&] { read_array(write("a.csv", "0,1\n.5,.5\n")); }, "could be a header or data");
}

}  // namespace irls::test
