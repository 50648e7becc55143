#include "framework/io/fixture.hpp"

namespace irls::test {
namespace {

using Names = std::vector<std::string>;

struct Tables : Files {
  /// The table with 9.5 in its holes.
  std::string filled(const std::string& text, const ReadOptions& options = {},
                     const std::string& output = "b.csv", bool raw_text = false) {
    const MatrixFile source = read_matrix(write("a.csv", text), options);
    const Shape shape = source.observed->shape;
    write_matrix(path(output), HeldMatrix(shape, {std::vector<double>(shape.size(), 9.5)}),
                 {&source, true, raw_text});
    return read(output);
  }
};

std::string utf16(std::string_view latin1, bool big_endian) {
  std::string wide;
  for (const char c : latin1) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

}  // namespace

BOOST_FIXTURE_TEST_CASE(every_spelling_gives_the_same_numbers, Tables) {
  for (const std::string text :
       {"a;b\n1,5;\n-3;1.234,5\n", "a\tb\n1.5\t#n/a\n-3\t1,234.5\n", "a b\n 1.5   ?\n -3 1234.5 \n",
        "1,5;NULL\n−3;1 234,5\n", "\"1,5\",None\n-3,\"1234,5\"\n",
        "sep=|\na|b\n1.5|N/A\n-3|1234.5\n",
        "Survey, 2020, all \"sites\", final\n\na,b\n1.5,\n\n-3,1234.5\nSource: us\n",
        "Survey,\n,\na,b\n1.5,\n-3,1234.5\n", "# name: A\n# rows: 2\n 1.5 NaN\n -3 1234.5\n\n\n",
        "a,day,b,\n1.5,2024-01-02,,\n-3,2024-01-03,1234.5,\n", "1.5,x,\n-3,y,1234.5\n",
        "id;a;b\nx;1,5;\n;;\ny;-3;1234,5\n"}) {
    check_pictures("a.csv", {{text, "1.5 ?; -3 1234.5"}});
    check_pictures("a.txt", {{text, "1.5 ?; -3 1234.5"}});
  }
}

BOOST_FIXTURE_TEST_CASE(labels_survive_every_encoding, Tables) {
  const std::string text = "caf\xE9,b\r\n1,2\r\n";
  for (const std::string& bytes :
       {text, utf16(text, false), utf16(text, true), "\xFF\xFE" + utf16(text, false)}) {
    const MatrixFile file = read_matrix(write("a.csv", bytes));
    BOOST_TEST(file.column_names == (Names{"café", "b"}));
    BOOST_TEST(file.warnings.size() == (bytes == text ? 1U : 0U));
    BOOST_TEST(read_text(path("a.csv")) == "café,b\n1,2\n");
  }
  BOOST_TEST(read_matrix(write("a.csv", text), {.encoding = "cp1251"}).column_names[0] == "cafй");
  check_error([&] { read_matrix(path("a.csv"), {.encoding = "utf-8"}); }, "line 1: this is not");
  check_error([&] { read_matrix(path("a.csv"), {.encoding = "x"}); },
              "`read.encoding` 'x' is unknown");
}

BOOST_FIXTURE_TEST_CASE(flags_settle_what_the_file_does_not, Tables) {
  const auto file = write("a.csv", "a;b\n1,234;-999.0\n");
  BOOST_TEST(picture(read_matrix(file, {.decimal = ".", .missing = "x,-999"})) == "1234 ?");
  BOOST_TEST(picture(read_matrix(file, {.decimal = ",", .pass_through = "b"})) == "1.234");
  write("a.csv", "1\n2\n3@4\n");
  BOOST_TEST(picture(read_matrix(file, {.delimiter = "@", .skip_rows = 2})) == "3 4");
}

BOOST_FIXTURE_TEST_CASE(only_the_holes_change, Tables) {
  BOOST_TEST(filled("sep=;\nTitle\n\na;note;b;none\n1,50;x y;NA;\n\n;z;2;\n") ==
             "sep=;\nTitle\n\na;note;b;none\n1,50;x y;9,5;\n\n9,5;z;2;\n");
  BOOST_TEST(filled("a,b\n\"1,5\",\n,2\n") == "a,b\n\"1,5\",\"9,5\"\n\"9,5\",2\n");
  BOOST_TEST(filled("1,2\n3,4\n", {.mask = write("m.csv", "1,0\n0,1\n")}) == "1,9.5\n9.5,4\n");
  for (const char* name : {"b.npy", "b.mtx", "b.mat", "b.csv.gz"}) {
    filled("a,b\n1,\n,\n", {}, name);
    BOOST_TEST(picture(read_matrix(path(name))) == "1 ?; 9.5 ?");
  }
  BOOST_TEST(read("b.csv.gz").starts_with("\x1F\x8B"));
}

BOOST_FIXTURE_TEST_CASE(a_formula_is_written_as_text, Tables) {
  const std::string text = "=title()\nid,@a,b\n-x,-1,+2\n\"=\"\"y\"\"\",1,2\n";
  BOOST_TEST(filled(text) == "\"'=title()\"\nid,\"'@a\",b\n\"'-x\",-1,+2\n\"'=\"\"y\"\"\",1,2\n");
  BOOST_TEST(filled(text, {}, "b.csv", true) == text);
}

BOOST_FIXTURE_TEST_CASE(lists_of_ratings_are_recognised, Tables) {
  for (const std::string text :
       {"userId,movieId,rating\n007,a,1\n7,b,2\n007,b,3\n7,a,4\n",
        "007::a::1::978300760\n7::b::2::978300761\n007::b::3::978300762\n7::a::4::978300763\n",
        "007\ta\t1\t978300760\n7\tb\t2\t978300761\n\t\t\t\n007\tb\t3\t978300762\n7\ta\t4\t978300763"
        "\n",
        "stars;item;user\n1,0;a;007\n2;b;7\n2,5;b;007\n4;a;7\n3,5;b;007\nNA;c;8\n"}) {
    BOOST_TEST_INFO_SCOPE(text);
    const MatrixFile file = read_matrix(write("a.csv", text));
    BOOST_CHECK(file.kind == DataKind::ratings);
    BOOST_TEST(picture(file) == "1 3; 4 2");
    BOOST_TEST(file.row_names == (Names{"007", "7"}));
    BOOST_TEST(file.column_names == (Names{"a", "b"}));
    BOOST_TEST(file.warnings.size() == (text.starts_with("stars") ? 2U : 0U));
  }
  BOOST_TEST(filled("v,p,q\n1,5,8\n2,6,9\n", {.columns = "p,3,v"}) ==
             "\"\",\"8\",\"9\"\n\"5\",1,9.5\n\"6\",9.5,2\n");
  BOOST_TEST(picture(read_matrix(path("b.csv"))) == "1 9.5; 9.5 2");
}

BOOST_FIXTURE_TEST_CASE(a_table_with_holes_is_not_a_list, Tables) {
  for (const char* text :
       {"a,b,c\n1,1,5\n1,,3\n2,1,4\n2,2,1\n",
        "land,year,a,b\nx,1,5,200000000\nx,2,3,\ny,1,4,300000000\ny,2,1,400000000\n"}) {
    BOOST_CHECK(read_matrix(write("a.csv", text)).kind == DataKind::table);
  }
  const auto file = write("a.csv", "1,1,5\n1,2,\n2,1,4\n2,2,1\n");
  check_error([&] { read_matrix(file); }, "set `read.format = table` or `read.format = ratings`");
  BOOST_TEST(picture(read_matrix(file, {.format = "ratings"})) == "5 ?; 4 1");
  BOOST_CHECK(read_matrix(file, {.format = "table"}).kind == DataKind::matrix);
}

}  // namespace irls::test
