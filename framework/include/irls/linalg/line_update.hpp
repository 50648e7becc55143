// A ridge regression for each row or each column of a pattern, in one pass over its cells.
#pragma once

#include <array>

#include "irls/linalg/iterate.hpp"

namespace irls {

/// A pattern's real values, as its rows and its columns read them. Of a shared pattern, each
/// process gets its own rows whole. The pattern and the values must outlive this.
class IRLS_API LineValues {
 public:
  /// Every process must make the call.
  LineValues(const Pattern& pattern, const RealVector& values);
  /// With a weight for each cell, of a pattern that is not shared.
  LineValues(const Pattern& pattern, const RealVector& values, const RealVector& weights);

  const Shard& shard() const { return pattern_.shard(); }
  /// This process's. Their crossing lines are counted in the whole matrix.
  const Lines& lines(Axis axis) const;
  /// Those of the rows are in the order of the slots, and those of the columns in that of the
  /// cells.
  const RealVector& values(Axis axis) const { return axis == Axis::rows ? by_row_ : values_; }
  /// The roots of the weights, in the order of the slots. Empty without weights.
  const RealVector& factors(Axis axis) const { return factors_[axis == Axis::rows ? 0 : 1]; }
  /// Of the weighted values in this process's columns.
  double own_norm() const { return own_norm_; }

 private:
  void exchange_rows();

  const Pattern& pattern_;
  const RealVector& values_;
  double own_norm_;
  RealVector by_row_;
  Lines own_rows_;
  std::array<RealVector, 2> factors_;
};

/// For each line, with f the row of `basis` for a crossing line and v that of `basis_variances`,
/// the target is the b that minimises
///
///     Σ (scale · value − f · b)² + Σ v · b² + ridge · b²,    summed over the line's cells.
///
/// A cell's weight multiplies its square in the first sum.
struct LineUpdate {
  Axis axis;
  /// Of a shared pattern, these have this process's rows.
  const RealMatrix& basis;
  const RealMatrix* basis_variances = nullptr;
  RealVector ridge;
  double scale = 1;
  /// The coefficients move this multiple of the way to the target.
  double relaxation = 1;
  /// `single` finds the target to about 1e-6, and needs numbers of moderate size.
  Precision precision = Precision::full;
};

/// Sums over all lines of all processes.
struct LineSums {
  /// Σ (scale · value − f · b)² after the update, to about the precision times Σ (scale · value)².
  double misfit = 0;
  /// The fall of the objective on the way to the target, which is free of cancellation.
  double move = 0;
  /// The effective number of coefficients, if variances were asked for.
  double freedom = 0;
  /// The lines with cells to spare whose system is singular all the same.
  Index undetermined = 0;
};

/// Updates `coefficients`, which have a row for each line. If given, `variances` receives the
/// diagonal of the inverse of each line's system.
IRLS_API LineSums update_lines(const LineValues& entries, const LineUpdate& update,
                               RealMatrix& coefficients, RealMatrix* variances = nullptr);

}  // namespace irls
