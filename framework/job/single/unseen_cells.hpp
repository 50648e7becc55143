// The cells of an array of which low rank says nothing, and which it so leaves at zero.
#pragma once

#include "job/sampling_warnings.hpp"

namespace irls {

/// In a slice without a known cell, those zeros become the mean of the other slices. In a column of
/// the matrix without one, they become the mean of their row.
inline void fill_unseen_zeros(RealMatrix& x, const Axes& axes, const LineCounts& counts) {
  const double nothing = 1e-3 * x.norm() / std::sqrt(x.size());
  for (Index cell = 0; cell < x.size(); ++cell) {
    const bool is_unseen = counts.rows(cell % x.rows()) * counts.columns(cell / x.rows()) == 0;
    if (is_unseen && std::abs(x(cell)) < nothing) x(cell) = NAN;
  }
  const auto fill_along = [&](AxisLayout axis, const RealVector& cells) {
    for (Index line = 0; line < axis.inner * axis.outer && cells.minCoeff() == 0; ++line) {
      const Index first = line / axis.inner * axis.inner * axis.length + line % axis.inner;
      auto values = Eigen::ArrayXd::Map(&x(first), axis.length, Eigen::InnerStride<>(axis.inner));
      const double mean = values.isNaN().select(0, values).sum() / (!values.isNaN()).count();
      values = (values.isNaN() && cells.array() == 0).select(mean, values);
    }
  };
  for (Index k = 0; k < axes.count(); ++k) fill_along(axes.along(k), count_slices(counts, axes, k));
  fill_along({x.rows(), x.cols(), 1}, counts.columns);
}

}  // namespace irls
