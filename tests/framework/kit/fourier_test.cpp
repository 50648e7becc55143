#include "irls/kit/fourier.hpp"

#include <numbers>

#include "irls/base/random.hpp"
#include "irls/linalg/dense.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

Matrix<Complex> waves(Index length) {
  return Matrix<Complex>::NullaryExpr(length, length, [&](Index f, Index t) {
    return std::polar(1.0, -2 * std::numbers::pi * (f * t % length) / length);
  });
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_kind_of_length_matches_the_definition) {
  Random random(1);
  for (const Index length : {1, 2, 3, 4, 8, 12, 31, 37, 64, 74, 105, 270, 523, 600}) {
    const Matrix<Complex> matrix = waves(length);
    for (const Index count : {1, 11}) {
      BOOST_TEST_INFO_SCOPE(length << " x " << count);
      const Matrix<Complex> x = random.gaussian<Complex>(length, count);
      BOOST_TEST(relative_error<Complex>(fft_columns(x), times(matrix, x)) < 1e-13);
      BOOST_TEST(relative_error<Complex>(fft_columns(x, true), adjoint_times(matrix, x)) < 1e-13);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_real_filter_matches_the_definition) {
  Random random(2);
  for (const auto [rows, cols] :
       {Shape{5, 1}, Shape{1, 9}, Shape{8, 8}, Shape{16, 33}, Shape{37, 18}, Shape{15, 41}}) {
    BOOST_TEST_INFO_SCOPE(rows << " x " << cols);
    const Matrix<Complex> down = waves(rows);
    const Matrix<Complex> across = waves(cols);
    const Matrix<Complex> response = fft2(random.gaussian<double>(rows, cols).cast<Complex>());
    const RealMatrix x = random.gaussian<double>(rows, 2 * cols);
    const Matrix<Complex> second = x.rightCols(cols).cast<Complex>();
    const Matrix<Complex> spectrum = times(times(down, second), across).cwiseProduct(response);
    const RealMatrix expected =
        times_adjoint(adjoint_times(down, spectrum), across).real() / second.size();
    BOOST_TEST(relative_error<double>(FourierFilter<double>(response)(x).rightCols(cols),
                                      expected) < 1e-13);
  }
}
