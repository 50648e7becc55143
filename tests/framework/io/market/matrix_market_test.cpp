#include "framework/io/fixture.hpp"

namespace irls::test {
namespace {

const std::string banner = "%%MatrixMarket matrix ";
const std::string sparse = banner + "coordinate real general\n";

}  // namespace

BOOST_FIXTURE_TEST_CASE(reads_every_form, Files) {
  check_pictures(
      "a.MTX", {{sparse + "% note\n\n2 2 3\n1 1 0\n 2\t1  +1.5e1 \n2 2 nan", "0 ?; 15 ?"},
                {"\xEF\xBB\xBF" + banner + "ARRAY Integer general\r\n2 2\r\n1\r\n2\r\n3\r\n4\r\n",
                 "1 3; 2 4"},
                {banner + "coordinate real symmetric\n2 2 2\n1 1 1\n2 1 2\n", "1 2; 2 ?"},
                {banner + "coordinate real skew-symmetric\n2 2 1\n2 1 2\n", "? -2; 2 ?"},
                {banner + "coordinate complex hermitian\n2 2 1\n2 1 2 3\n", "? 2-3j; 2+3j ?"},
                {banner + "array complex symmetric\n2 2\n1 0\n2 3\n4 0\n", "1 2+3j; 2+3j 4"},
                {banner + "array real skew-symmetric\n3 3\n1\n2\n3\n", "0 -1 -2; 1 0 -3; 2 3 0"}});
}

BOOST_FIXTURE_TEST_CASE(names_the_line_and_the_cause, Files) {
  check_rejections(
      "a.mtx",
      {{"", "the file is empty"},
       {"2 2 1\n", "line 1: a Matrix Market file starts with"},
       {sparse + "2 2 2\n1 1 1\n", "line 3: the file is truncated: it has 1 of the 2"},
       {sparse + "9 9 1000000000000\n1 1 1\n", "line 3: the file is truncated"},
       {sparse + "2 2 1\n1 1 1\n2 2 1\n", "line 4: too many entries"},
       {sparse + "2 2 1\n0 1 1\n", "line 3: row index 0 is out of range 1 to 2"},
       {sparse + "2 2 1\n1 3 1\n", "line 3: column index 3 is out of range"},
       {sparse + "2 2 1\n1.5 1 1\n", "line 3: the row index '1.5' is not a whole number"},
       {sparse + "2 2 1\n1 1 1e999\n", "line 3: the value is infinite"},
       {sparse + "2 2 1\n1 1 1,5\n", "line 3: '1,5' is not a number"},
       {sparse + "2 2 1\n1 1\n", "line 3: the line ends before its value"},
       {sparse + "2 2 1\n1 1 1 2\n", "line 3: unexpected '2'"},
       {sparse + "3000000000 2 0\n", "line 2: the matrix is 3000000000 x 2"},
       {banner + "coordinate pattern general\n2 2 1\n1 1\n",
        "line 2: a pattern file has no values"},
       {banner + "array real symmetric\n2 3\n", "line 2: a matrix with a symmetry must be square"},
       {banner + "array complex hermitian\n1 1\n1 1\n", "line 3: the diagonal of a Hermitian"}});
}

BOOST_FIXTURE_TEST_CASE(merges_repeated_cells, Files) {
  const MatrixFile same = read_matrix(write("a.mtx", sparse + "1 2 3\n1 1 .1\n1 2 5\n1 1 .1\n"));
  BOOST_TEST(picture(same) == "0.1 5");
  BOOST_TEST(same.warnings.empty());

  const MatrixFile mixed = read_matrix(write("a.mtx", sparse + "1 2 3\n1 2 1\n1 1 5\n1 2 2\n"));
  BOOST_TEST(picture(mixed) == "5 1.5");
  BOOST_TEST(mixed.warnings.at(0).find("averaged: row 1, column 2") != std::string::npos);
  check_error([&] { read_array(path("a.mtx")); }, "row 1, column 2 is given twice");
}

BOOST_FIXTURE_TEST_CASE(an_array_has_zeros_where_nothing_is_listed, Files) {
  const Array array = read_array(write("a.mtx", sparse + "2 3 1\n2 1 7\n"));
  BOOST_TEST(array.shape == (std::vector<Index>{2, 3}));
  BOOST_TEST(array.values.real == (std::vector<double>{0, 0, 0, 7, 0, 0}));
  check_error([&] { read_array(write("a.mtx", sparse + "1 1 1\n1 1 nan\n")); }, "line 3");
  check_error([&] { read_array(write("a.mtx", sparse + "2000000000 2000000000 0\n")); }, "memory");
}

BOOST_FIXTURE_TEST_CASE(writes_columns_in_the_shortest_digits, Files) {
  write_matrix(path("a.mtx"), HeldMatrix({2, 2}, {{0.1, 2, 1e-300, 0.1 + 0.2}}));
  BOOST_TEST(read("a.mtx") ==
             banner + "array real general\n2 2\n0.1\n1e-300\n2\n0.30000000000000004\n");
}

BOOST_FIXTURE_TEST_CASE(a_value_can_stand_for_a_hole, Files) {
  const auto file = write("a.mtx", "%%MatrixMarket matrix array real general\n3 1\n1\n-999\n3\n");
  BOOST_TEST(picture(read_matrix(file, {.missing = "x,-999"})) == "1; ?; 3");
}

BOOST_FIXTURE_TEST_CASE(a_line_has_a_longest_length, Files) {
  std::string text = "%%MatrixMarket matrix array real general\n%";
  text.append(100'000'000, 'x').append("\n1 1\n1\n");
  check_rejections("a.mtx", {{text, "line 2: it is longer than the limit of 100 MB"}});
}

}  // namespace irls::test
