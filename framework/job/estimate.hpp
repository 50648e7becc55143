#pragma once

#include "irls/job/job.hpp"
#include "irls/linalg/iterate.hpp"
#include "job/preprocess/standardisation.hpp"

namespace irls {

/// What turns the solver's iterate into the user's matrix and model.
struct Presentation {
  /// To which the iterate is accurate.
  double tolerance = 0;
  Standardisation standardisation;
  Bounds bounds;
  /// The model takes its names.
  std::optional<MatrixFile> source;
  /// For the standardised data, with its empty columns; the scales are filled in.
  std::optional<RowPrior> row_prior;
  /// The ratings, whose cells the model lists.
  std::shared_ptr<const Observations> rated;
  std::optional<StoredFormula> formula;
  /// If the matrix holds an array.
  Axes axes;
  /// The share of the data's norm that the iterate misses. With it, an array's model fills new
  /// slices.
  std::optional<double> misfit;
};

template <Scalar S>
std::shared_ptr<const Estimate> make_estimate(Iterate<S> x, Presentation presentation);

/// From a resolved [clip] table.
Bounds bounds_of(const Value& table, bool complex);

/// X with the mean of its other rows in each of these.
template <Scalar S>
Iterate<S> with_mean_rows(const Iterate<S>& x, const std::vector<Index>& empty);

/// Whether a model leaves out the sparse part of an iterate whose low-rank part has the norm
/// `size`.
template <Scalar S>
bool has_negligible_sparse_part(const Iterate<S>& x, double size, double tolerance);

inline double clipped(double value, Bounds bounds) {
  return std::clamp(value, bounds.low, bounds.high);
}
inline Complex clipped(Complex value, Bounds /*bounds*/) { return value; }

}  // namespace irls
