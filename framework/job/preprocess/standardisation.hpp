#pragma once

#include <memory>

#include "irls/base/value.hpp"
#include "irls/job/stored_model.hpp"
#include "job/preprocess/implicit_features.hpp"

namespace irls {

/// data(i, j) = row_offset[i] + centre[j] + slopes(i, j) + scale[j] · x(i, j), where x is what the
/// solver sees. A part that is empty does nothing. A constant column has scale 0.
struct Standardisation {
  Standardisation() = default;
  /// As a resolved [preprocess] table asks.
  Standardisation(const Observations& data, const Value& table);

  static bool is_identity(const Value& table);

  std::shared_ptr<const Observations> apply(const Observations& data) const;

  template <Scalar S>
  S restore(S x, Index row, Index col) const {
    return offset<S>(row, col) + scale_of(col) * x;
  }

  template <Scalar S>
  S offset(Index row, Index col) const {
    return (centre.size() > 0 ? centre.at<S>(col) : S{}) + (biases ? biases->row[row] : 0) +
           (slopes.left.size() > 0 ? slopes.left.col(row).dot(slopes.right.col(col)) : 0);
  }

  double scale_of(Index col) const { return scale.empty() ? 1 : scale[col]; }

  /// For differences of data, in which the offsets cancel.
  Standardisation scaling_only() const {
    Standardisation result;
    result.scale = scale;
    return result;
  }

  Numbers centre;
  std::vector<double> scale;
  /// If present, centre is their mean plus their column part, and row_offset is their row part.
  std::optional<Biases> biases;
  Slopes slopes;
  /// The effective number of biases and of learned slopes.
  double freedom = 0;
};

}  // namespace irls
