// Ratings through the driver: learning in one run, and recommending.
#include "irls/job/stored_model.hpp"
#include "support/driver.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

constexpr Shape ratings_shape{300, 200};

/// Tastes of rank 3 under noise of 0.3. User 0 has an id that a spreadsheet would run.
struct WithRatings : Shell {
  WithRatings() {
    Random random(3);
    truth = 0.4 * low_rank<double>(ratings_shape, 3, random);
    const Cells cells = random_cells(ratings_shape, 15'000, 5, random);
    std::string text = "user,item,rating\n";
    for (Index k = 0; k < cells.size(); ++k) {
      text +=
          fmt::format("{}{},i{},{:.3f}\n", cells.row[k] == 0 ? "=" : "u", cells.row[k],
                      cells.col[k], 3 + truth(cells.row[k], cells.col[k]) + 0.3 * random.normal());
    }
    write("r.csv", text);
  }

  RealMatrix truth;
};

double json_number(const std::string& json, const std::string& key) {
  return std::stod(json.substr(json.find('"' + key + "\":") + key.size() + 3));
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(ratings, WithRatings)

BOOST_AUTO_TEST_CASE(the_noise_and_the_rank_are_learned_in_one_run) {
  const Outcome outcome = irls("complete r.csv --json --model m.npz");
  BOOST_TEST_REQUIRE(outcome.code == 0, outcome.err);
  BOOST_TEST(outcome.err.find("tried") == std::string::npos);
  BOOST_TEST(std::abs(json_number(outcome.out, "noise") - 0.3) < 0.03);
  BOOST_TEST(json_number(outcome.out, "rank") >= 3);
  BOOST_TEST(json_number(outcome.out, "rank") <= 8);

  const StoredModel model = load_model(path("m.npz"));
  double squares = 0;
  for (int row = 0; row < ratings_shape.rows; ++row) {
    const int col = row * 7 % 200;
    squares += std::pow(predict(model, {{row}, {col}}).real[0] - 3 -
                            truth(std::stoi(model.row_names[row].substr(1)),
                                  std::stoi(model.column_names[col].substr(1))),
                        2);
  }
  const double error = std::sqrt(squares / ratings_shape.rows + 0.09);
  BOOST_TEST(error < 0.345);
  BOOST_TEST(std::abs(json_number(outcome.out, "validation_error") / error - 1) < 0.08);
}

BOOST_AUTO_TEST_CASE(top_lists_the_best_unrated_items) {
  // The second model keeps the rated cells as its correction, as those of release 0.1.0 do.
  for (const std::string flags : {"", " --preset soft-sparse"}) {
    BOOST_TEST_REQUIRE(irls("complete r.csv --model m.npz" + flags).code == 0);
    BOOST_TEST_REQUIRE(irls("predict m.npz --top 4 -o top.csv").code == 0);
    const std::string list = read("top.csv");
    BOOST_TEST(std::ranges::count(list, '\n') == 1 + 4 * ratings_shape.rows);
    check_mentions(list, {"user,item,place,prediction\n'=0,i"});

    const StoredModel model = load_model(path("m.npz"));
    const std::string rated = read("r.csv");
    std::vector<std::pair<double, std::string>> unrated;
    for (int col = 0; col < ratings_shape.cols; ++col) {
      const std::string pair = fmt::format("\n{},{},", model.row_names[5], model.column_names[col]);
      if (rated.find(pair) == std::string::npos)
        unrated.emplace_back(-predict(model, {{5}, {col}}).real[0], pair);
    }
    std::ranges::sort(unrated);
    for (int place = 0; place < 4; ++place)
      check_mentions(list, {fmt::format("{}{},", unrated[place].second, place + 1)});
  }
  check_refused("predict m.npz --top 0", {"--top must be at least 1"});
  check_refused("predict m.npz r.csv --top 1", {"either a QUERY or --top"});
  check_mentions(irls("predict m.npz --top 1 -o top.npy").err, {"top.npy", ".csv"});
}

BOOST_AUTO_TEST_CASE(a_learned_solve_resumes_and_has_the_same_bits_on_any_threads) {
  BOOST_TEST(irls("complete r.csv --threads 1 --model a.npz").code == 0);
  const std::string resume = "complete r.csv --checkpoint state --resume --model b.npz";
  for (int stop = 0; stop < 3; ++stop) BOOST_TEST(irls(resume + " --time-limit 0").code == 3);
  BOOST_TEST(irls(resume).code == 0);
  BOOST_TEST((read("a.npz") == read("b.npz")));
}

BOOST_AUTO_TEST_CASE(odd_lists_give_finite_predictions) {
  for (const char* lines : {"a,x,4\na,y,4\nb,x,4\nc,y,4\n", "a,x,1\nb,y,5\n", "a,x,1\na,y,2\n"}) {
    write("odd.csv", std::string("user,item,rating\n") + lines);
    const Outcome outcome = irls("complete odd.csv --model m.npz");
    BOOST_TEST_REQUIRE(outcome.code == 0, lines << outcome.err);
    const double value = predict(load_model(path("m.npz")), {{0}, {1}}).real[0];
    BOOST_TEST((value >= 1 && value <= 5));
  }
}

BOOST_AUTO_TEST_SUITE_END()
