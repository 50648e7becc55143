// Tables as people, spreadsheets and statistics offices write them.
#include "framework/io/fixture.hpp"

namespace irls::test {
namespace {

using Names = std::vector<std::string>;

struct Everyday : Files {
  MatrixFile check(const std::string& text, const std::string& cells, const std::string& note = "",
                   const ReadOptions& options = {}) const {
    BOOST_TEST_INFO_SCOPE(text);
    MatrixFile file = read_matrix(write("a.csv", text), options);
    BOOST_TEST(picture(file) == cells);
    std::string notes;
    for (const std::string& warning : file.warnings) notes += warning;
    BOOST_TEST((note.empty() ? notes.empty() : notes.find(note) != std::string::npos), notes);
    return file;
  }

  std::string filled(const MatrixFile& source, double value) const {
    const Shape shape = source.observed->shape;
    write_matrix(path("b.csv"), HeldMatrix(shape, {std::vector<double>(shape.size(), value)}),
                 {&source, true});
    return read("b.csv");
  }
};

/// Lines of user, item and rating for most pairs, each with `tail` after it.
std::string list_with(const std::string& tail) {
  std::string text;
  for (int k = 0; k < 48; ++k) {
    if (k % 7 != 0) text += fmt::format("{},{},{}{}\n", k / 6, 100 + k % 6, 1 + k % 5, tail);
  }
  return text;
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(everyday, Everyday)

BOOST_AUTO_TEST_CASE(marks_of_holes_are_noted) {
  for (const std::string mark :
       {"-", "--", "..", ".", "*", "—", "n.a.", "#DIV/0!", "#VALUE!", ".b", "(X)", "Missing"}) {
    check(fmt::format("a,b\n1,{0}\n{0},4\n5,{0}\n6,7\n", mark), "1 ?; ? 4; 5 ?; 6 7",
          "'" + mark + "'");
    check(fmt::format("{0},2\n3,4\n5,6\n", mark), "? 2; 3 4; 5 6", "'" + mark + "'");
  }
  const std::string signs = "a,rhesus\n1,+\n2,-\n3,-\n";
  BOOST_TEST(filled(check(signs, "1; 2; 3"), 0) == "a,rhesus\n1,\"'+\"\n2,\"'-\"\n3,\"'-\"\n");
}

BOOST_AUTO_TEST_CASE(a_limit_is_no_value_and_is_never_passed) {
  const std::string text = "a,b\n<0.01,2\n3,> 9\n,5\n";
  BOOST_TEST(filled(check(text, "? 2; 3 ?; ? 5", "'<0.01'"), 4) == "a,b\n<0.01,2\n3,> 9\n4,5\n");
  BOOST_TEST(filled(check(text, "? 2; 3 ?; ? 5", "", {.fill_limits = true}), 4) ==
             "a,b\n0.01,2\n3,9\n4,5\n");
  BOOST_TEST(check("<5,>5\n1,2\n3,4\n", "1 2; 3 4").column_names == (Names{"<5", ">5"}));
}

BOOST_AUTO_TEST_CASE(numbers_are_filled_in_their_own_style) {
  const auto file = check("a,b,c\n\"$1,414.00\",39.2%,(4.0)\n-$5.50,5%,3\n,,\n",
                          "1414 39.2 -4; -5.5 5 3; ? ? ?", "negative");
  BOOST_TEST(filled(file, -1234.567).ends_with("\n\"-$1,234.57\",-1234.6%,(1234.567)\n"));
  BOOST_TEST(filled(check("a;b\n1.200,50 €;1\n;2\n", "1200.5 1; ? 2"), 2000)
                 .ends_with("\n2.000,00 €;2\n"));
  check("$5,$6\n$7,$8\n", "5 6; 7 8");
  check("5%,50%\n1,2\n3,4\n", "1 2; 3 4");
  check("a,b\n1,$5\n2,€6\n", "1; 2", "different units");
}

BOOST_AUTO_TEST_CASE(fortran_exponents_are_numbers) {
  check("1.0D+00,2.5d-1\n-3D+2,1.5D3\n", "1 0.25; -300 1500");
  check("id,a\n12D4,1\n13D5,2\n", "1; 2");
  check_pictures("a.mtx", {{"%MatrixMarket matrix array real general\n1 2\n1.0D+01\n2\n", "10 2"}});
}

BOOST_AUTO_TEST_CASE(sentinels_are_pointed_out) {
  for (const std::string value : {"-999", "9999", "-99.9", "1e+20", "-32768"}) {
    const std::string text = "a\n10\n12\n" + value + "\n11\n13\n";
    check(text, "10; 12; " + value + "; 11; 13", "`read.missing = " + value + "`");
    check(text, "10; 12; ?; 11; 13", "", {.missing = value});
  }
  check("a\n10\n99\n40\n70\n55\n", "10; 99; 40; 70; 55");
  check("a\n1\n-999.900024\n", "1; ?", "", {.missing = "-999.9"});
}

BOOST_AUTO_TEST_CASE(numbers_can_be_a_header) {
  for (const char* top : {",0.1,0.5,2", ",2020,2019,2018", ",30,10,20"})
    check(top + std::string("\n0,1,2,3\n1,4,,6\n2,7,8,9\n"), "1 2 3; 4 ? 6; 7 8 9");
  check("Title,,,\n,,,\nLand,2011,2012,2013\nA,1,2,3\nB,4,,6\n", "1 2 3; 4 ? 6");
  check("Land,Code,2011,2012,2013,\nA,x,1,2,3,\nB,y,4,,6,\n", "1 2 3; 4 ? 6");
}

BOOST_AUTO_TEST_CASE(other_lines_come_back_as_typed) {
  for (const auto& [text, note] :
       Cases{{"a,b\ncm,kg\n1,2\n3,\n5,6\n", "line 2 was read as units"},
             {"a,b\n1,2\n3,\n5,6\n,\nSource: us,\n", "a note"},
             {"n,a,b\nx,1,2\ny,3,\nz,5,6\n* provisional,,\n", "a note"},
             {"n,a,b\nx,1,2\ny,3,\nz,5,6\nTotal,9,8\nMean,3,4\n", "a total"},
             {",A,A\n,u,v\nid,,\nx,1,2\ny,3,\nz,5,6\n", "more of the header"},
             {"n,GDP,\n,2019,2020\nx,1,2\ny,3,\nz,5,6\n", "more of the header"}}) {
    std::string expected = text;
    expected.insert(expected.find("3,\n") + 2, "4");
    BOOST_TEST(filled(check(text, "1 2; 3 ?; 5 6", note), 4) == expected);
  }
  BOOST_TEST(read_matrix(path("a.csv")).column_names == (Names{"GDP 2019", "GDP 2020"}));
  check("n;a;b\nx;600;2,5\ny;700;4\nz;800;1\nTotal;2.100;7,5\n", "600 2.5; 700 4; 800 1",
        "a total");
  check("n,a,b\nShell,5,6\nTotal,3,4\nEni,1,2\nBP,,\n", "5 6; 3 4; 1 2; ? ?");
  check("n,a,b\nu,1,2\nv,3,4\nw,5,6\nx,1,1\nSumme,10,13\n", "1 2; 3 4; 5 6; 1 1", "a total");
}

BOOST_AUTO_TEST_CASE(numbers_that_label_pass_through) {
  check("day,a\n20231230,1\n20231231,\n20240101,3\n", "1; ?; 3", "dates");
  check("a,user_id\n1,7\n,8\n3,9\n", "1; ?; 3", "ids");
  check("a,pass\n1,70370\n,PC 154\n3,12038\n4,82713\n", "1; ?; 3; 4", "codes");
  check("a,id\n1,7\n,8\n3,9\n", "1 7; ? 8; 3 9", "", {.all_numbers = true});
  BOOST_TEST(read_array(write("a.csv", "a,id\n1,7\n2,8\n3,9\n")).values.size() == 6);
}

BOOST_AUTO_TEST_CASE(lists_and_tables_are_told_apart) {
  for (const char* tail : {",0", ",2016", ",20160131"}) {
    const MatrixFile file = read_matrix(write("a.csv", list_with(tail)));
    BOOST_CHECK(file.kind == DataKind::ratings && file.observed->shape == (Shape{8, 6}));
  }
  check("site,season,rain\np,wet,1\np,dry,\nq,wet,3\nq,dry,4\n", "1; ?; 3; 4");
  check("age,height,weight\n1,1,5\n1,2,\n2,1,4\n2,2,1\n", "1 1 5; 1 2 ?; 2 1 4; 2 2 1");
  check_rejections("a.csv", {{"user,item,value\na,x,1\na,y,1\nb,x,1\n", "this is a list of events"},
                             {"user_id,item_id\n1,5\n1,6\n2,5\n", "this is a list of events"}});
}

BOOST_AUTO_TEST_CASE(ids_that_look_the_same_are_the_same) {
  check("user,item,rating\nJos\u00E9,a,1\nJose\u0301,b,2\n", "1 2");
}

BOOST_AUTO_TEST_CASE(quotes_may_be_escaped_as_in_r) {
  const std::string text = "\"n\",\"a\"\n\"say \\\"hi\\\", ok\",1\n\"5\\\"\",2\n";
  const MatrixFile file = check(text, "1; 2");
  BOOST_TEST(file.row_names == (Names{"say \"hi\", ok", "5\""}));
  BOOST_TEST(filled(file, 0) == text);
  BOOST_TEST(check("n,a\n\"C:\\\",1\n\"D:\\\",2\n", "1; 2").row_names[0] == "C:\\");
}

BOOST_AUTO_TEST_CASE(the_guard_covers_other_delimiters_and_reads_back) {
  const MatrixFile file = check("n;-log10(p)\nx,=1+1;1\ny, -z;2\n", "1; 2");
  const std::string written = filled(file, 0);
  BOOST_TEST(written == "n;\"'-log10(p)\"\n\"x,'=1+1\";1\ny, -z;2\n");
  const MatrixFile again = check(written, "1; 2");
  BOOST_TEST((again.column_names == file.column_names && again.row_names == file.row_names));
  BOOST_TEST(filled(again, 0) == written);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace irls::test
