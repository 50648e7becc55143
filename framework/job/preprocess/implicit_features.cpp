#include "job/preprocess/implicit_features.hpp"

#include "irls/base/random.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/iterate.hpp"
#include "irls/linalg/line_update.hpp"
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

/// About the largest singular value that these values would have, beyond the first, if their cells
/// had been drawn with no regard to taste.
double edge_of_chance(const Pattern& pattern, const RealVector& values) {
  RealVector rows = RealVector::Zero(pattern.shape().rows);
  RealVector columns = RealVector::Zero(pattern.shape().cols);
  pattern.for_each([&](Index cell, Index row, Index col) {
    rows(row) += values(cell) * values(cell);
    columns(col) += values(cell) * values(cell);
  });
  return (rows.norm() + columns.norm()) / values.norm();
}

/// The features of the rows and of the columns. Busy lines are damped, or they would own the
/// leading vectors.
/// With `selective`, there are fewer if the pattern shows little taste: features that are mere
/// chance would only take over some of what the solve fits better.
std::pair<RealMatrix, RealMatrix> pattern_features(const std::shared_ptr<const Pattern>& pattern,
                                                   Index rank, bool selective) {
  const Lines& rows = pattern->lines(Axis::rows);
  const Lines& columns = pattern->lines(Axis::columns);
  RealVector damped(pattern->size());
  pattern->for_each([&](Index cell, Index row, Index col) {
    damped(cell) = 1 / std::sqrt(rows.length(row) * std::sqrt(columns.length(col)));
  });
  const double edge = selective ? edge_of_chance(*pattern, damped) : 0;
  const Precision precision = selective ? Precision::single : Precision::full;
  const Iterate<double> ones(RealMatrix(rows.count(), 0), RealMatrix(columns.count(), 0), pattern,
                             std::move(damped));
  RealMatrix left =
      Random(0).probes<double>(rows.count(), std::min(rank + 8, pattern->shape().shorter()));
  for (int step = 0; step < 8; ++step) {
    left = ones.times(ones.adjoint_times(left, precision), precision);
    orthonormalise(left);
  }
  Svd<double> flipped = svd(ones.adjoint_times(left));
  // The first vector is only popularity. Those just within chance still help where others stand
  // out.
  constexpr Index kept_for_each = 4;
  const Index standing_out = (flipped.values.array() > 1.15 * edge).count() - 1;
  flipped.truncate(selective ? std::clamp<Index>(kept_for_each * standing_out, 0, rank) : rank);
  if (flipped.values.size() == 0) return {};
  return {normalised(times(left, flipped.v) * flipped.values.asDiagonal(), rows),
          normalised(flipped.u * flipped.values.asDiagonal(), columns)};
}

/// The regressions of one side's lines on the other side's features.
struct SlopeSide {
  Axis axis;
  const RealMatrix& features;
  RealMatrix& slopes;
  RealVector ridges;
  double freedom = 0;

  /// Refits the slopes to `target`, and then each ridge by MacKay's rule: the noise's variance
  /// times the feature's effective number of slopes, over their sum of squares. Those are in
  /// `unit`.
  void update(const Pattern& pattern, const RealVector& target, double unit, double other_freedom) {
    RealMatrix variances;
    const LineSums sums = update_lines(
        LineValues(pattern, target),
        {axis, features, nullptr, ridges, 1 / unit, 1, Precision::single}, slopes, &variances);
    freedom = sums.freedom;
    const double cells = pattern.size();
    const double noise = sums.misfit / std::max(cells - freedom - other_freedom, 0.1 * cells);
    for (Index j = 0; j < ridges.size(); ++j) {
      const double count = slopes.rows() - ridges(j) * variances.col(j).sum();
      const double squares = slopes.col(j).squaredNorm();
      if (count > 0 && squares > 0) ridges(j) = std::clamp(noise * count / squares, 1e-2, 1e6);
    }
  }

  Vector<double> fitted(const Pattern& pattern) const {
    return axis == Axis::rows ? sample_product<double>(pattern, slopes, features)
                              : sample_product<double>(pattern, features, slopes);
  }
};

/// Fits each side in turn to what the other leaves, and returns the effective number of slopes.
double learn_slopes(const Pattern& pattern, const RealVector& values, SlopeSide& rows,
                    SlopeSide& columns) {
  const double unit = values.norm() / std::sqrt(values.size());
  if (!(unit > 0)) return 0;
  for (int round = 0; round < 4; ++round) {
    columns.update(pattern, values - unit * rows.fitted(pattern), unit, rows.freedom);
    rows.update(pattern, values - unit * columns.fitted(pattern), unit, columns.freedom);
  }
  rows.slopes *= unit;
  columns.slopes *= unit;
  return rows.freedom + columns.freedom;
}

}  // namespace

Slopes fit_implicit_slopes(const Observations& data, const std::vector<double>& residual,
                           Index rank, double ridge, bool learn_ridge) {
  rank = std::min(rank, data.shape.shorter());
  std::vector<std::int32_t> origin;
  const auto pattern = std::make_shared<const Pattern>(data.shape, data.cells, &origin);
  RealVector values(pattern->size());
  for (Index cell = 0; cell < values.size(); ++cell) values(cell) = residual[origin[cell]];

  const auto [row_features, column_features] = pattern_features(pattern, rank, learn_ridge);
  rank = row_features.cols();
  if (rank == 0) return {};
  RealMatrix row_slopes = RealMatrix::Zero(data.shape.rows, rank);
  RealMatrix column_slopes;
  const RealVector shift = RealVector::Constant(rank, ridge);
  double freedom = 0;
  if (learn_ridge) {
    SlopeSide rows{Axis::rows, column_features, row_slopes, shift};
    column_slopes.setZero(data.shape.cols, rank);
    SlopeSide columns{Axis::columns, row_features, column_slopes, shift};
    freedom = learn_slopes(*pattern, values, rows, columns);
  }
  for (int round = 0; round < 2 && !learn_ridge; ++round) {
    column_slopes =
        regress_lines(*pattern, Axis::columns,
                      values - sample_product<double>(*pattern, row_slopes, column_features),
                      nullptr, row_features, shift);
    row_slopes =
        regress_lines(*pattern, Axis::rows,
                      values - sample_product<double>(*pattern, row_features, column_slopes),
                      nullptr, column_features, shift);
  }
  Slopes slopes{RealMatrix(2 * rank, data.shape.rows), RealMatrix(2 * rank, data.shape.cols),
                freedom};
  slopes.left << row_slopes.transpose(), row_features.transpose();
  slopes.right << column_features.transpose(), column_slopes.transpose();
  return slopes;
}

}  // namespace irls
