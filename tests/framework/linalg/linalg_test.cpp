#include <sys/mman.h>
#include <unistd.h>

#include "irls/linalg/dense.hpp"

#include <hwy/targets.h>

#include "irls/linalg/sampled.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

using WorkingTypes = std::tuple<float, double, Complex>;

template <class T>
constexpr double accuracy = std::same_as<T, float> ? 1e-5 : 1e-13;

template <Scalar S>
Matrix<S> plain_product(const Matrix<S>& a, const Matrix<S>& b) {
  Matrix<S> c = Matrix<S>::Zero(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index k = 0; k < a.cols(); ++k) c.col(j) += a.col(k) * b(k, j);
  }
  return c;
}

template <class T>
Matrix<ScalarOf<T>> from_records(const Matrix<T>& records, Index width) {
  Matrix<ScalarOf<T>> tall = Matrix<ScalarOf<T>>::Zero(records.cols(), width);
  add_records<T>(tall, records);
  return tall;
}

/// Runs `check` with each instruction set that this processor has.
void on_every_target(const std::function<void()>& check) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    BOOST_TEST_CONTEXT(hwy::TargetName(target)) { check(); }
  }
  hwy::SetSupportedTargetsForTest(0);
}

/// Checks each form of a pass against dense products with a mask.
template <class T>
void check_passes(Shape shape, Index count, Index width) {
  using S = ScalarOf<T>;
  Random random(width);
  const Pattern pattern(shape, random_cells(shape, count, 0, random));
  const auto draw = [&](Index rows) { return random.gaussian<S>(rows, width); };
  const Matrix<S> u = draw(shape.rows), a = draw(shape.rows), v = draw(shape.cols),
                  b = draw(shape.cols);
  const Vector<S> given = random.gaussian<S>(count, 1);
  const RealVector weights = random.gaussian<double>(count, 1);
  const Matrix<T> ur = to_records<T>(u), ar = to_records<T>(a), vr = to_records<T>(v),
                  br = to_records<T>(b);

  for (const int products : {0, 1, 2}) {
    Matrix<S> full = Matrix<S>::Zero(shape.rows, shape.cols);
    if (products > 0) add_times_adjoint(full, u, b);
    if (products > 1) add_times_adjoint(full, a, v);
    Vector<S> sampled(count);
    Matrix<S> z = Matrix<S>::Zero(shape.rows, shape.cols);
    pattern.for_each([&](Index cell, Index row, Index col) {
      sampled(cell) = full(row, col) + 0.5 * given(cell);
      z(row, col) = weights(cell) * sampled(cell);
    });
    const Matrix<S> z_v = times(z, v), z_u = adjoint_times(z, u);

    on_every_target([&] {
      Matrix<T> to_rows = Matrix<T>::Zero(ur.rows(), shape.rows);
      Matrix<T> to_columns = Matrix<T>::Zero(ur.rows(), shape.cols);
      Vector<S> stored(count);
      Pass<T> first{width,
                    ur.data(),
                    vr.data(),
                    products > 1 ? ar.data() : nullptr,
                    products > 0 ? br.data() : nullptr,
                    given.data(),
                    0.5};
      first.weights = weights.data();
      Pass<T> second = first;
      first.to_rows = to_rows.data();
      (products > 0 ? first : second).to_columns = to_columns.data();
      if (products > 0) second.store = stored.data();
      run_pass(pattern, first);
      run_pass(pattern, second);
      BOOST_TEST(relative_error(from_records(to_rows, width), z_v) < accuracy<T>);
      BOOST_TEST(relative_error(from_records(to_columns, width), z_u) < accuracy<T>);
      if (products > 0) BOOST_TEST(relative_error<S>(stored, sampled) < accuracy<T>);
    });
  }
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(products_match_plain_loops_however_they_are_split, S, BothScalars) {
  Random random(1);
  for (const auto& [rows, depth, cols] :
       {std::array{7, 3, 5}, {3000, 13, 15}, {13, 3000, 15}, {15, 13, 3000}, {40, 30, 1}}) {
    const Matrix<S> a = random.gaussian<S>(rows, depth), b = random.gaussian<S>(depth, cols);
    const Matrix<S> expected = plain_product(a, b);
    BOOST_TEST(relative_error(times(a, b), expected) < 1e-14);
    BOOST_TEST(relative_error(adjoint_times(Matrix<S>(a.adjoint()), b), expected) < 1e-14);
    BOOST_TEST(relative_error(times_adjoint(a, Matrix<S>(b.adjoint())), expected) < 1e-14);
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(svd_recovers_a_spectrum_of_any_spread, S, BothScalars) {
  Random random(2);
  for (const Shape shape : {Shape{9, 8}, {200, 8}, {8, 200}}) {
    for (const double decay : {0.9, 0.3, 0.01, 0.0}) {
      RealVector values(8);
      for (Index i = 0; i < 8; ++i) values(i) = std::pow(decay, i);
      Matrix<S> u = random.gaussian<S>(shape.rows, 8), v = random.gaussian<S>(shape.cols, 8);
      orthonormalise(u);
      orthonormalise(v);
      u = u * values.asDiagonal();
      const Matrix<S> x = times_adjoint(u, v);
      for (const Svd<S>& found : {svd(x), svd_of_product(u, v)}) {
        const Matrix<S> identity = Matrix<S>::Identity(8, 8);
        BOOST_TEST(relative_error<double>(found.values, values) < 1e-14);
        BOOST_TEST(relative_error(adjoint_times(found.u, found.u), identity) < 1e-14);
        BOOST_TEST(relative_error(adjoint_times(found.v, found.v), identity) < 1e-14);
        BOOST_TEST(relative_error(times_adjoint(found.u * found.values.asDiagonal(), found.v), x) <
                   1e-14);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(cholesky_solves_definite_and_singular_systems, S, BothScalars) {
  Random random(3);
  for (const Index rank : {600, 100}) {
    const Matrix<S> factor = random.gaussian<S>(300, rank);
    const Matrix<S> a = times_adjoint(factor, factor);
    const Matrix<S> b = times(a, random.gaussian<S>(300, 2));
    BOOST_TEST(relative_error(times(a, Cholesky<S>(a).solve(b)), b) < 1e-11);
  }
}

BOOST_AUTO_TEST_CASE(a_pattern_numbers_each_cell_once) {
  Random random(4);
  const Shape shape{900, 300};
  const Cells cells = random_cells(shape, 170'000, 0, random);
  std::vector<std::int32_t> origin;
  const Pattern pattern(shape, cells, &origin);
  Index next = 0;
  Index wrong = 0;
  pattern.for_each([&](Index cell, Index row, Index col) {
    wrong += cell != next++ || cells.row[origin[cell]] != row || cells.col[origin[cell]] != col;
  });
  const Lines& rows = pattern.lines(Axis::rows);
  for (Index slot = 0; slot < pattern.size(); ++slot) {
    wrong += cells.col[origin[rows.cell[slot]]] != rows.crossing[slot];
  }
  BOOST_TEST(next == cells.size());
  BOOST_TEST(wrong == 0);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(passes_match_dense_products, T, WorkingTypes) {
  for (const Index width : {1, 7, 8, 12, 17, 33, 50}) check_passes<T>({23, 31}, 200, width);
  check_passes<T>({500, 260}, 90'000, 5);  // several stripes
}

BOOST_AUTO_TEST_CASE_TEMPLATE(gram_blocks_invert_their_definition, T, WorkingTypes) {
  using S = ScalarOf<T>;
  const Shape shape{21, 60};
  for (const Index order : {1, 5, 12, 16, 19, 35}) {
    Random random(order);
    const Pattern pattern(shape, random_cells(shape, 700, 0, random));
    const Matrix<S> factor = random.gaussian<S>(shape.cols, order);
    const Matrix<S> x = random.gaussian<S>(shape.rows, order);
    const RealVector weights = random.gaussian<double>(700, 1).cwiseAbs();
    const RealVector shift = RealVector::LinSpaced(order, 5, 9);
    Matrix<S> b = x * shift.asDiagonal();
    pattern.for_each([&](Index cell, Index row, Index col) {
      b.row(row) += weights(cell) * factor.row(col).dot(x.row(row)) * factor.row(col);
    });
    on_every_target([&] {
      const GramBlocks<T> blocks(pattern.lines(Axis::rows), weights.data(), to_records<T>(factor),
                                 shift);
      Matrix<T> solved(record_size<T>(order), shape.rows);
      blocks.solve(to_records<T>(b), solved);
      BOOST_TEST(relative_error(from_records(solved, order), x) < 3e-4);
      if constexpr (std::same_as<T, double>) {
        const RealVector values = random.gaussian<double>(700, 1);
        const RealMatrix fit =
            regress_lines(pattern, Axis::rows, values, weights.data(), factor, shift);
        RealMatrix gradient = fit * shift.asDiagonal();
        pattern.for_each([&](Index cell, Index row, Index col) {
          gradient.row(row) +=
              weights(cell) * (factor.row(col).dot(fit.row(row)) - values(cell)) * factor.row(col);
        });
        BOOST_TEST(gradient.norm() < 1e-11);
      }
    });
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(an_implicit_iterate_acts_like_its_matrix, S, BothScalars) {
  Random random(5);
  const Shape shape{17, 11};
  const auto pattern = std::make_shared<const Pattern>(shape, random_cells(shape, 60, 0, random));
  const Matrix<S> left = random.gaussian<S>(17, 3), right = random.gaussian<S>(11, 3);
  const Vector<S> sparse = random.gaussian<S>(60, 1);
  Matrix<S> whole = times_adjoint(left, right);
  pattern->for_each([&](Index cell, Index row, Index col) { whole(row, col) += sparse(cell); });

  const Iterate<S> x(left, right, pattern, sparse);
  const Pattern others(shape, random_cells(shape, 90, 0, random));
  BOOST_TEST(relative_error(x.dense(), whole) < 1e-14);
  BOOST_TEST(relative_error(x.times(right), times(whole, right)) < 1e-14);
  BOOST_TEST(relative_error(x.adjoint_times(left), adjoint_times(whole, left)) < 1e-14);
  BOOST_TEST(relative_error(x.times(right, Precision::single), times(whole, right)) < 1e-6);
  BOOST_TEST(relative_error<S>(x.at(others), Iterate<S>(whole).at(others)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_complex_product_reads_nothing_past_its_vector) {
  const Index page = sysconf(_SC_PAGESIZE);
  void* const memory =
      mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  BOOST_TEST_REQUIRE((memory != MAP_FAILED));
  Complex* const end = static_cast<Complex*>(memory) + page / sizeof(Complex);
  BOOST_TEST_REQUIRE(mprotect(end, page, PROT_NONE) == 0);
  Random random(1);
  for (Index rows = 1; rows <= 12; ++rows) {
    const Matrix<Complex> a = random.gaussian<Complex>(rows, 5);
    Eigen::Map<Matrix<Complex>> x(end - 5, 5, 1);
    x = random.gaussian<Complex>(5, 1);
    BOOST_TEST((times(a, x) - a.lazyProduct(x)).norm() < 1e-12);
  }
  munmap(memory, 2 * page);
}
