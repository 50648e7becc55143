#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

// Each user likes one of two genres, and mostly rates that one. The solver gets one iteration,
// which leaves the holes at zero, so all that is predicted comes from the preprocessing.
BOOST_AUTO_TEST_CASE(implicit_features_predict_a_taste_that_only_the_pattern_shows) {
  Random random(1);
  const Shape shape{200, 120};
  RealMatrix truth(shape.rows, shape.cols);
  Cells cells;
  for (int user = 0; user < shape.rows; ++user) {
    for (int item = 0; item < shape.cols; ++item) {
      const bool liked = user % 2 == item % 2;
      truth(user, item) = liked ? 4 : 2;
      if (random.uniform() > (liked ? 0.3 : 0.06)) continue;
      cells.row.push_back(user);
      cells.col.push_back(item);
    }
  }
  Inputs inputs;
  inputs.provide("data", observe(truth, cells));
  const auto error_at = [&](Index rank) {
    const Value config = completion_preset(
        "irls-m", 1,
        {"stop.max_iterations=1", "preprocess.centre=biases",
         fmt::format("preprocess.implicit_rank={}", rank), "preprocess.implicit_ridge=1"});
    const auto estimate = Job::prepare(config, registry(), inputs)->solve().estimate;
    const RealMatrix x = to_matrix<double>(estimate->rows(0, shape.rows), shape);
    BOOST_TEST(std::abs(predict(estimate->model(), {{3}, {8}}).real[0] - x(3, 8)) < 1e-9);
    return (x - truth).norm() / std::sqrt(shape.size());
  };
  // Five in six ratings are 4s, so the biases give 11/3, and a slope on the genre adds ±5/9.
  BOOST_TEST(std::abs(error_at(0) - std::hypot(1.0 / 3, 5.0 / 3) / std::sqrt(2)) < 0.06);
  BOOST_TEST(std::abs(error_at(2) - std::hypot(2.0 / 9, 10.0 / 9) / std::sqrt(2)) < 0.06);
}
