#include "irls/job/stored_model.hpp"

#include <cstdlib>
#include <ctime>

#include "framework/io/fixture.hpp"

namespace irls::test {
namespace {

const std::filesystem::path samples = IRLS_SOURCE_DIR "/tests/framework/job/stored";

/// The matrix 2 -0.5; 4 -1; 6 -1.25.
struct Model : Files {
  StoredModel model{.shape = {3, 2},
                    .u = {{3, 1}, {{1, 2, 3}}},
                    .s = {0.5},
                    .v = {{2, 1}, {{4, -1}}},
                    .correction_cells = {{2}, {1}},
                    .correction = {{0.25}},
                    .row_names = {"a", "b", "é"},
                    .column_names = {"x", "y"}};

  std::string answer(const std::string& name, const std::string& query, const std::string& output) {
    predict_file(model, write(name, query), path(output));
    return read(output);
  }
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(a_version_1_file_keeps_its_values, Model) {
  const StoredModel loaded = load_model(samples / "model_v1.npz");
  BOOST_CHECK(loaded.shape == model.shape);
  BOOST_TEST(loaded.row_names == model.row_names);
  BOOST_TEST(loaded.column_names == model.column_names);
  BOOST_TEST(predict(loaded, {{0, 0, 1, 1, 2, 2}, {0, 1, 0, 1, 0, 1}}).real ==
             (std::vector<double>{2, -0.5, 4, -1, 6, -1.25}));
}

BOOST_FIXTURE_TEST_CASE(the_optional_members_keep_their_values, Model) {
  save_model(path("a.npz"), load_model(samples / "model_v1_full.npz"));
  model = load_model(path("a.npz"));
  BOOST_REQUIRE(model.biases && model.row_prior);
  BOOST_TEST(model.row_prior->centre.real == (std::vector<double>{1, 2}));
  BOOST_TEST(model.row_prior->scale == (std::vector<double>{1, 2}));
  BOOST_TEST(model.row_prior->basis.values.real == (std::vector<double>{1, 1}));
  BOOST_TEST(model.row_prior->stiffness == std::vector<double>{3});
  BOOST_TEST(model.row_prior->empty_columns == std::vector<std::int32_t>{1});
  BOOST_TEST(answer("q.csv", "é,x\nb,y\n1,y\nb,z\nnew,z\n", "p.csv") ==
             "é,x,5\nb,y,-1\n1,y,2.5\nb,z,3.25\nnew,z,3\n");
  const auto warnings = predict_file(model, path("q.csv"), path("p.npy")).warnings;
  BOOST_TEST(warnings.at(0).find("3 of the 5 lines") != std::string::npos);

  model.row_prior->stiffness = {0};
  check_error([&] { save_model(path("a.npz"), model); }, "'prior_stiffness'");
  model.biases->row.clear();
  check_error([&] { save_model(path("a.npz"), model); }, "'bias_rows' should have 3 values");
}

// A cell that is 4 units from its centre gives b = 4 / (1 + 3).
BOOST_FIXTURE_TEST_CASE(a_table_of_new_rows_is_filled, Model) {
  model.row_prior = RowPrior{{{1, 2}}, {1, 2}, {{2, 1}, {{1, 1}}}, {3}};
  BOOST_TEST(answer("q.csv", "y,note,x\n,p,5.0\n10,q,\n", "p.csv") ==
             "y,note,x\n4,p,5.0\n10,q,2\n");
  BOOST_TEST(answer("q.csv", "a,x\n", "p.csv") == "a,x,2\n");
  model.column_names.clear();
  BOOST_TEST(answer("q.csv", "5,\n", "p.csv") == "5,4\n");
  check_error([&] { answer("q.csv", "1,2\n", "p.csv"); }, "set `read.format = table`");
  check_error([&] { answer("q.csv", "1,,2\n", "p.csv"); },
              "3 columns of numbers, but the model has 2");
  model.row_prior->empty_columns = {1};
  BOOST_TEST(answer("q.csv", "5,\n,10\n", "p.csv") == "5,\n2,10\n");
}

BOOST_FIXTURE_TEST_CASE(the_bytes_depend_only_on_the_model, Model) {
  save_model(path("a.npz"), model);
  setenv("TZ", "EAST-13", 1);
  tzset();
  save_model(path("b.npz"), load_model(path("a.npz")));
  BOOST_CHECK(read("a.npz") == read("b.npz"));
  BOOST_TEST(read("a.npz").substr(10, 4) == std::string("\0\x60\x21\0", 4));  // 1980-01-01 12:00
}

BOOST_FIXTURE_TEST_CASE(the_right_factor_is_conjugated, Model) {
  model.v.values.imag = {2, 0};
  save_model(path("a.npz"), model);
  BOOST_TEST(predict(load_model(path("a.npz")), {{1}, {0}}).at<Complex>(0) == Complex(4, -2));
}

BOOST_FIXTURE_TEST_CASE(rank_zero_is_legal, Model) {
  save_model(path("a.npz"), {.shape = {3, 2}});
  BOOST_TEST(predict(load_model(path("a.npz")), {{2}, {1}}).real == std::vector{0.0});
}

BOOST_FIXTURE_TEST_CASE(a_bad_model_is_refused, Model) {
  check_error([&] { load_model(samples / "model_from_the_future.npz"); }, "format version 99");
  save_model(path("a.npz"), model);
  std::string bytes = read("a.npz");
  check_error([&] { load_model(write("b.npz", bytes.substr(0, 500))); }, "b.npz: this is not");
  check_error([&] { load_model(write("b.npz", "")); }, "b.npz: this is not");
  bytes.at(bytes.find("NUMPY") + 130) ^= 1;
  check_error([&] { load_model(write("b.npz", bytes)); }, "cannot read 'U.npy'");

  check_error([&] { predict(model, {{3}, {0}}); }, "outside the 3 x 2 matrix");
  model.correction_cells.col = {2};
  check_error([&] { save_model(path("a.npz"), model); }, "the correction has a cell");
  model.s = {1, 1};
  check_error([&] { save_model(path("a.npz"), model); }, "'U' should have shape (3, 2)");
}

BOOST_FIXTURE_TEST_CASE(a_market_query_keeps_its_order_and_repeats, Model) {
  const std::string banner = "%%MatrixMarket matrix coordinate ";
  const std::string query = banner + "pattern general\n3 2 3\n3 2\n1 1\n3 2\n";
  BOOST_TEST(answer("q.mtx", query, "p.mtx") ==
             banner + "real general\n3 2 3\n3 2 -1.25\n1 1 2\n3 2 -1.25\n");
  BOOST_TEST(answer("q.mtx", query, "p.csv") ==
             "row,column,prediction\n3,2,-1.25\n1,1,2\n3,2,-1.25\n");
  BOOST_TEST(predict_file(model, path("p.mtx"), path("p.npy")).cells == 3);
  BOOST_TEST(read_array(path("p.npy")).shape == std::vector<Index>{3});
  BOOST_TEST(read_array(path("p.npy")).values.real == (std::vector{-1.25, 2.0, -1.25}));
  check_error([&] { answer("q.mtx", banner + "real general\n2 3 0\n", "p.mtx"); },
              "the query is 2 x 3, but the model is 3 x 2");
}

BOOST_FIXTURE_TEST_CASE(a_list_gains_a_last_column, Model) {
  BOOST_TEST(answer("q.csv", "2, 1\n1,2.0\n", "p.csv") == "2, 1,4\n1,2.0,-0.5\n");
  BOOST_TEST(answer("q.tsv", "i\tj\tnote\né\t2\ta,b\n", "p.csv") ==
             "i,j,note,prediction\né,2,\"a,b\",-1.25\n");
  for (const auto& item : Cases{{"a,x\nc,x\n", "line 2, column 1: the model has no row named 'c'"},
                                {"c,z,1\n", "line 1, column 1: the model has no row named 'c'"},
                                {"1,3\n", "line 1, column 2: column index 3 is out of range"},
                                {"1,1\n1,1,1\n", "line 2, column 3: expected 2 fields"},
                                {",i,j\n1,1,1\n", "line 1: the first field is empty"}}) {
    check_error([&] { answer("q.csv", item.first, "p.csv"); }, "q.csv: " + item.second);
  }
}

BOOST_FIXTURE_TEST_CASE(ambiguous_names_are_not_guessed_silently, Model) {
  model.column_names = {"0", "1"};
  BOOST_TEST(predict_file(model, write("q.csv", "a,1\n"), path("p.csv")).warnings.size() == 1U);
  BOOST_TEST(read("p.csv") == "a,1,-0.5\n");
  model.row_names = {"a", "b", "a"};
  check_error([&] { answer("q.csv", "a,0\n", "p.csv"); }, "several rows are named 'a'");
}

}  // namespace irls::test
