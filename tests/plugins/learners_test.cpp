// The steps that learn their weights, against the textbook methods that they reduce to.
#include <Eigen/Cholesky>

#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// Every line keeps a value, and so does the first and the last row.
RealMatrix with_holes(RealMatrix table, double share, Random& random) {
  for (Index k = 0; k < table.size(); ++k) {
    const Index row = k % table.rows();
    const bool is_kept =
        row == 0 || row + 1 == table.rows() || row % table.cols() == k / table.rows();
    if (!is_kept && random.uniform() < share) table(k) = NAN;
  }
  return table;
}

RealMatrix filled(const std::string& toml, const RealMatrix& holed, SideColumns side = {}) {
  Cells cells;
  for (std::int32_t k = 0; k < holed.size(); ++k) {
    if (std::isnan(holed(k))) continue;
    cells.row.push_back(k % static_cast<std::int32_t>(holed.rows()));
    cells.col.push_back(k / static_cast<std::int32_t>(holed.rows()));
  }
  MatrixFile file = observe(holed, cells);
  file.side = std::make_shared<SideColumns>(std::move(side));
  Inputs inputs;
  inputs.provide("data", file);
  const Solution solution =
      Job::prepare(configure(toml, {"operator.data=data", "operator.type=entries"}), registry(),
                   inputs)
          ->solve();
  BOOST_TEST((solution.summary.status == Status::converged));
  return to_matrix<double>(solution.estimate->rows(0, holed.rows()), solution.estimate->shape());
}

/// As in Little and Rubin, "Statistical Analysis with Missing Data", with covariances throughout.
RealMatrix expectation_maximisation(const RealMatrix& holed, int iterations) {
  const Index width = holed.cols();
  RealVector mean = RealVector::Zero(width);
  RealMatrix covariance = RealMatrix::Identity(width, width);
  RealMatrix table = holed;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    RealMatrix doubt = RealMatrix::Zero(width, width);
    for (Index row = 0; row < holed.rows(); ++row) {
      std::vector<Index> holes;
      std::vector<Index> known;
      for (Index j = 0; j < width; ++j) (std::isnan(holed(row, j)) ? holes : known).push_back(j);
      if (holes.empty()) continue;
      const RealMatrix slopes =
          RealMatrix(covariance(known, known)).llt().solve(RealMatrix(covariance(known, holes)));
      const RealVector surprise = holed(row, known).transpose() - mean(known);
      table(row, holes) = (mean(holes) + slopes.transpose() * surprise).transpose();
      doubt(holes, holes) +=
          covariance(holes, holes) - RealMatrix(covariance(holes, known)) * slopes;
    }
    mean = table.colwise().mean();
    const RealMatrix centred = table.rowwise() - mean.transpose();
    covariance = (centred.transpose() * centred + doubt) / holed.rows();
  }
  return table;
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_mixture_of_one_cluster_is_expectation_maximisation) {
  Random random(1);
  RealMatrix truth = random.gaussian<double>(80, 4) * random.gaussian<double>(4, 4);
  // The step keeps its fills within the range that it has seen, so two rows widen that.
  truth.row(0).setConstant(14);
  truth.row(79).setConstant(-14);
  const RealMatrix holed = with_holes(truth, 0.25, random);
  const RealMatrix found = filled(R"(
      term = [{ regulariser = "log-det", smoothing = { type = "decay", factor = 0.3, start = 0.6 } }]
      step = { type = "mixture", clusters = 1 }
      stop = { stages = 120, min_iterations = 120 })",
                                  holed);
  BOOST_TEST(relative_error(found, expectation_maximisation(holed, 120)) < 1e-6);
}

BOOST_AUTO_TEST_CASE(an_autoregression_continues_an_exact_wave_through_a_gap) {
  const RealMatrix truth = (0.4 * RealVector::LinSpaced(200, 0, 199)).array().sin() + 5;
  RealMatrix holed = truth;
  holed.middleRows(90, 12).setConstant(NAN);
  const RealMatrix found = filled(R"(preset = "series"
      stop = { stages = 40, min_iterations = 40 })",
                                  holed);
  BOOST_TEST((found - truth).cwiseAbs().maxCoeff() < 1e-4);
}

BOOST_AUTO_TEST_CASE(the_units_of_a_panel_share_their_shocks) {
  constexpr std::int32_t units = 6;
  constexpr Index times = 30;
  Random random(2);
  const RealVector shocks = random.gaussian<double>(times, 1);
  SideColumns side{.units = {.levels = std::vector<std::string>(units)}};
  RealMatrix truth(units * times, 1);
  for (Index row = 0; row < truth.size(); ++row) {
    side.units.codes.push_back(static_cast<std::int32_t>(row % units));
    const Index time = row / units;
    side.unit_times.push_back(time);
    truth(row) = 3 * side.units.codes.back() + shocks.head(time + 1).sum();
  }
  RealMatrix holed = truth;
  for (Index row = 20; row < 160; row += 11) holed(row) = NAN;
  const RealMatrix found = filled(R"(preset = "series"
      arrange = { units = "axis" }
      step = { lags = 1 }
      stop = { stages = 30, min_iterations = 30 })",
                                  holed, side);
  BOOST_TEST((found - truth).cwiseAbs().maxCoeff() < 0.01);
}

BOOST_AUTO_TEST_CASE(clusters_of_patches_continue_stripes) {
  Random random(3);
  const RealMatrix truth = RealMatrix::NullaryExpr(
      32, 32, [](Index i, Index j) { return 128 + 100 * std::sin(0.9 * i + 0.5 * j); });
  const RealMatrix found = filled("preset = \"inpaint\"", with_holes(truth, 0.4, random));
  BOOST_TEST(relative_error(found, truth) < 0.02);
}
