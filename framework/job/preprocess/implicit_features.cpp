#include "job/preprocess/implicit_features.hpp"

#include "irls/base/random.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/iterate.hpp"
#include "irls/linalg/sampled.hpp"

namespace irls {
namespace {

/// Rows of unit length, then centred and scaled to a mean square of 1 over the cells.
RealMatrix normalised(RealMatrix features, const Lines& lines) {
  RealVector share(lines.count());
  for (Index i = 0; i < lines.count(); ++i) {
    features.row(i).stableNormalize();
    share(i) = static_cast<double>(lines.length(i)) / lines.start.back();
  }
  features.rowwise() -= adjoint_times(share, features).row(0);
  // A full pattern gives every line the same features, and leaves only rounding here.
  const double size = std::sqrt(share.dot(features.rowwise().squaredNorm()));
  return features * (size > 1e-6 ? 1 / size : 0);
}

/// The features of the rows and of the columns. Busy lines are damped, or they would own the
/// leading vectors.
std::pair<RealMatrix, RealMatrix> pattern_features(const std::shared_ptr<const Pattern>& pattern,
                                                   Index rank) {
  const Lines& rows = pattern->lines(Axis::rows);
  const Lines& columns = pattern->lines(Axis::columns);
  RealVector damped(pattern->size());
  pattern->for_each([&](Index cell, Index row, Index col) {
    damped(cell) = 1 / std::sqrt(rows.length(row) * std::sqrt(columns.length(col)));
  });
  const Iterate<double> ones(RealMatrix(rows.count(), 0), RealMatrix(columns.count(), 0), pattern,
                             std::move(damped));
  RealMatrix left =
      Random(0).probes<double>(rows.count(), std::min(rank + 8, pattern->shape().shorter()));
  for (int step = 0; step < 8; ++step) {
    left = ones.times(ones.adjoint_times(left));
    orthonormalise(left);
  }
  Svd<double> flipped = svd(ones.adjoint_times(left));
  flipped.truncate(rank);
  return {normalised(times(left, flipped.v) * flipped.values.asDiagonal(), rows),
          normalised(flipped.u * flipped.values.asDiagonal(), columns)};
}

}  // namespace

Slopes fit_implicit_slopes(const Observations& data, const std::vector<double>& residual,
                           Index rank, double ridge) {
  rank = std::min(rank, data.shape.shorter());
  std::vector<std::int32_t> origin;
  const auto pattern = std::make_shared<const Pattern>(data.shape, data.cells, &origin);
  RealVector values(pattern->size());
  for (Index cell = 0; cell < values.size(); ++cell) values(cell) = residual[origin[cell]];

  const auto [row_features, column_features] = pattern_features(pattern, rank);
  RealMatrix row_slopes = RealMatrix::Zero(data.shape.rows, rank);
  RealMatrix column_slopes;
  const RealVector shift = RealVector::Constant(rank, ridge);
  for (int sweep = 0; sweep < 2; ++sweep) {
    column_slopes =
        regress_lines(*pattern, Axis::columns,
                      values - sample_product<double>(*pattern, row_slopes, column_features),
                      nullptr, row_features, shift);
    row_slopes =
        regress_lines(*pattern, Axis::rows,
                      values - sample_product<double>(*pattern, row_features, column_slopes),
                      nullptr, column_features, shift);
  }
  Slopes slopes{RealMatrix(2 * rank, data.shape.rows), RealMatrix(2 * rank, data.shape.cols)};
  slopes.left << row_slopes.transpose(), row_features.transpose();
  slopes.right << column_features.transpose(), column_slopes.transpose();
  return slopes;
}

}  // namespace irls
