// A result as its factors: the principal components of a matrix, or the higher-order SVD of an
// array.
#pragma once

#include "irls/job/stored_model.hpp"

namespace irls {

/// The directions along one axis, strongest first.
struct AxisFactor {
  /// It has an orthonormal column for each, whose largest entry is real and positive.
  Array directions;
  std::vector<double> singular_values;
  /// Of the sum of squares, which for a matrix is taken about the mean.
  std::vector<double> shares;
};

/// A matrix is mean + scores · loadings*. An array is the core times the factor of each axis.
struct Factors {
  bool is_array() const { return !core.shape.empty(); }
  /// Of the scores of each component of a matrix.
  IRLS_API std::vector<double> variances() const;

  /// One for each axis of an array. A matrix has only that of its columns, which is the loadings.
  std::vector<AxisFactor> axes;
  Array core;

  Array scores;
  /// One per column.
  Numbers mean;
  std::vector<std::string> row_names;
  std::vector<std::string> column_names;
};

/// Of the model's values before they are clipped. The matrix is never formed. There are at most as
/// many components as the model's rank, and none that is too weak to tell from rounding.
IRLS_API Factors factors_of(const StoredModel& model);

/// The files that write_factors() makes: NAME.npz, or for NAME.csv or NAME.tsv several tables
/// beside it. Throws Error for any other extension.
IRLS_API std::vector<std::filesystem::path> factor_paths(const std::filesystem::path& path,
                                                         const Axes& axes);

/// `raw_text` is as in WriteOptions.
IRLS_API void write_factors(const std::filesystem::path& path, const Factors& factors,
                            bool raw_text = false);

}  // namespace irls
