// The splitting solver, on problems whose answers are known in closed form or by their dual.
#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// The minimum of the terms plus ‖X − Y‖² / (2 · 0.7).
RealMatrix denoised(const RealMatrix& y, const std::string& rest) {
  Cells cells;
  for (Index k = 0; k < y.size(); ++k) {
    cells.row.push_back(static_cast<std::int32_t>(k % y.rows()));
    cells.col.push_back(static_cast<std::int32_t>(k / y.rows()));
  }
  Inputs inputs;
  inputs.provide("data", observe(y, cells));
  const Value config = configure(
      "fit = { type = 'penalty', lambda = 0.7 }\nstep = { type = 'splitting', tolerance = 1e-10 "
      "}\n" +
      rest);
  const Solution solution = Job::prepare(config, registry(), inputs)->solve();
  BOOST_TEST((solution.summary.status == Status::converged), solution.summary.message);
  return to_matrix<double>(solution.estimate->rows(0, y.rows()), solution.estimate->shape());
}

}  // namespace

BOOST_AUTO_TEST_CASE(it_thresholds_entries_within_a_box) {
  const RealMatrix y = 2 * Random(1).gaussian<double>(9, 7);
  const RealMatrix expected = (y.array().sign() * (y.array().abs() - 0.7).max(0)).max(-1).min(2);
  const RealMatrix found = denoised(
      y,
      "term = [{ regulariser = 'entry-lp' }]\nconstraint = { type = 'box', low = -1, high = 2 }");
  BOOST_TEST(relative_error(found, expected) < 1e-6);
}

BOOST_AUTO_TEST_CASE(it_thresholds_rows) {
  const RealMatrix y = 0.5 * Random(2).gaussian<double>(12, 3);
  const RealVector kept = (1 - 0.7 / y.rowwise().norm().array()).max(0);
  const RealMatrix found = denoised(y, "term = [{ regulariser = 'row-lp' }]");
  BOOST_TEST(relative_error(found, RealMatrix(kept.asDiagonal() * y)) < 1e-5);
}

BOOST_AUTO_TEST_CASE(it_thresholds_singular_values) {
  const RealMatrix y = 0.3 * Random(3).gaussian<double>(8, 6);
  const Svd<double> parts = svd(y);
  const RealVector kept = (parts.values.array() - 0.7).max(0);
  const RealMatrix found = denoised(y, "term = [{ regulariser = { type = 'schatten', p = 1 } }]");
  BOOST_TEST(relative_error(found, RealMatrix(parts.u * kept.asDiagonal() * parts.v.transpose())) <
             1e-5);
}

/// The running sum of what total variation takes away stays within λ, and is λ at each jump.
BOOST_AUTO_TEST_CASE(its_total_variation_is_a_taut_string) {
  const RealMatrix y = Random(4).gaussian<double>(60, 1);
  const RealMatrix x =
      denoised(y, "term = [{ transform = 'difference', regulariser = 'entry-lp' }]");
  double sum = 0;
  for (Index t = 0; t + 1 < y.size(); ++t) {
    sum += x(t) - y(t);
    const double jump = x(t + 1) - x(t);
    BOOST_TEST(std::abs(sum) < 0.7 + 1e-6);
    if (std::abs(jump) > 1e-5) BOOST_TEST(std::abs(sum - std::copysign(0.7, jump)) < 1e-5);
  }
  BOOST_TEST(std::abs(x.sum() - y.sum()) < 1e-6);
}
