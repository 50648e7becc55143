// New rows, filled in from a stored model.
#include "irls/job/stored_model.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/pattern.hpp"
#include "job/stored/checks.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls {
namespace {

template <Scalar S>
Numbers fill(const StoredModel& model, const Observations& observed) {
  const RowPrior& prior = *model.row_prior;
  const Index k = std::ssize(prior.stiffness);
  const Matrix<S> basis = to_matrix<S>(prior.basis.values, {observed.shape.cols, k});
  const RealVector stiffness = Eigen::Map<const RealVector>(prior.stiffness.data(), k);
  std::vector<std::int32_t> origin;
  const Pattern pattern(observed.shape, observed.cells, &origin);
  const Lines& rows = pattern.lines(Axis::rows);
  const auto value_at = [&](Index slot) { return observed.values.at<S>(origin[rows.cell[slot]]); };

  Matrix<S> filled(observed.shape.rows, observed.shape.cols);
  rows.for_each_run(20.0 * k * k, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      Matrix<S> seen(rows.length(row), k);
      Matrix<S> values(seen.rows(), 1);
      for (Index i = 0, slot = rows.start[row]; i < seen.rows(); ++i, ++slot) {
        const Index col = rows.crossing[slot];
        const double unit = prior.scale[col] > 0 ? 1 / prior.scale[col] : 0;
        if (k > 0) seen.row(i) = (unit > 0 ? 1.0 : 0.0) * basis.row(col);
        values(i) = unit * Eigen::numext::conj(value_at(slot) - prior.centre.at<S>(col));
      }
      const Matrix<S> fitted = times(basis, ridge_solve(seen, values, stiffness));
      for (Index col = 0; col < filled.cols(); ++col) {
        S value = prior.centre.at<S>(col) + prior.scale[col] * Eigen::numext::conj(fitted(col));
        if constexpr (!is_complex<S>)
          value = std::clamp(value, model.bounds.low, model.bounds.high);
        filled(row, col) = value;
      }
      for (Index slot = rows.start[row]; slot < rows.start[row + 1]; ++slot) {
        filled(row, rows.crossing[slot]) = value_at(slot);
      }
    }
  });
  return to_numbers(filled);
}

}  // namespace

Numbers fill_rows(const StoredModel& model, const Observations& rows) {
  if (std::vector<Category> none; !model.mixtures.empty()) return fill_rows(model, rows, {}, none);
  files::require_fillable(model, rows.shape);
  const ComputeScope scope;
  lapack::reserve_buffers();
  const RowPrior& prior = *model.row_prior;
  const bool complex =
      rows.values.is_complex() || prior.basis.values.is_complex() || prior.centre.is_complex();
  return complex ? fill<Complex>(model, rows) : fill<double>(model, rows);
}

}  // namespace irls
