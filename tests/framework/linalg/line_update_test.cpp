#include "irls/linalg/line_update.hpp"

#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

BOOST_AUTO_TEST_CASE(an_update_matches_a_dense_solve_of_each_line) {
  Random random(1);
  const Shape shape{500, 90};  // two stripes
  const Index order = 6;
  const Pattern pattern(shape, random_cells(shape, 21'000, 0, random));
  const RealVector values = random.gaussian<double>(pattern.size(), 1);
  const LineValues entries(pattern, values);
  const RealVector ridge = RealVector::LinSpaced(order, 1, 4);
  for (const Axis axis : {Axis::rows, Axis::columns}) {
    const Lines& lines = pattern.lines(axis);
    const RealMatrix basis = random.gaussian<double>(shape.size() / lines.count(), order);
    const RealMatrix before = random.gaussian<double>(lines.count(), order);
    RealMatrix expected = before;
    RealMatrix expected_variances = before;
    LineSums wanted;
    for (Index line = 0; line < lines.count(); ++line) {
      RealMatrix f(lines.length(line), order);
      RealVector y(f.rows());
      for (Index n = 0; n < f.rows(); ++n) {
        f.row(n) = basis.row(lines.crossing[lines.start[line] + n]);
        y(n) = 3 * values(lines.cell[lines.start[line] + n]);
      }
      const RealMatrix gram = adjoint_times(f, f);
      const RealMatrix system = gram + RealMatrix(ridge.asDiagonal());
      const RealMatrix inverse = Cholesky<double>(system).solve(RealMatrix::Identity(order, order));
      const RealMatrix change = times(inverse, adjoint_times(f, y)) - before.row(line).transpose();
      expected.row(line) += 1.3 * change.transpose();
      expected_variances.row(line) = inverse.diagonal();
      wanted.misfit += (y - times(f, RealMatrix(expected.row(line).transpose()))).squaredNorm();
      wanted.move += inner<double>(change, times(system, change));
      wanted.freedom += inner<double>(gram, inverse);
    }
    for (const auto& [precision, bound] :
         {std::pair{Precision::full, 1e-12}, {Precision::single, 1e-4}}) {
      RealMatrix found = before;
      RealMatrix variances;
      const LineSums sums = update_lines(entries, {axis, basis, nullptr, ridge, 3, 1.3, precision},
                                         found, &variances);
      BOOST_TEST(relative_error(found, expected) < bound);
      BOOST_TEST(relative_error(variances, expected_variances) < bound);
      BOOST_TEST(std::abs(sums.misfit / wanted.misfit - 1) < bound);
      BOOST_TEST(std::abs(sums.move / wanted.move - 1) < bound);
      BOOST_TEST(std::abs(sums.freedom / wanted.freedom - 1) < bound);
      BOOST_TEST(sums.undetermined == 0);
    }
  }
}

BOOST_AUTO_TEST_CASE(weights_match_the_regression_of_each_line) {
  Random random(2);
  const Shape shape{500, 90};
  const Pattern pattern(shape, random_cells(shape, 21'000, 0, random));
  const RealVector values = random.gaussian<double>(pattern.size(), 1);
  const RealVector weights = random.gaussian<double>(pattern.size(), 1).cwiseAbs2();
  const LineValues entries(pattern, values, weights);
  for (const auto& [axis, order] : {std::pair{Axis::rows, 3}, {Axis::columns, 18}}) {
    const Index lines = pattern.lines(axis).count();
    const RealMatrix basis = random.gaussian<double>(shape.size() / lines, order);
    const RealVector ridge = RealVector::LinSpaced(order, 1, 4);
    const RealMatrix expected = regress_lines(pattern, axis, values, weights.data(), basis, ridge);
    const RealVector fitted = axis == Axis::rows ? sample_product<double>(pattern, expected, basis)
                                                 : sample_product<double>(pattern, basis, expected);
    for (const auto& [precision, bound] :
         {std::pair{Precision::full, 1e-11}, {Precision::single, 1e-4}}) {
      RealMatrix found = RealMatrix::Zero(lines, order);
      const LineSums sums =
          update_lines(entries, {axis, basis, nullptr, ridge, 1, 1, precision}, found);
      BOOST_TEST(relative_error(found, expected) < bound);
      BOOST_TEST(std::abs(sums.misfit / weights.dot((values - fitted).cwiseAbs2()) - 1) < bound);
    }
  }
}
