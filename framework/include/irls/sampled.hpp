// Passes over the cells of a pattern: the kernels of matrix completion. Real ones use the widest
// vector instructions that the processor has.
#pragma once

#include <vector>

#include "irls/matrix.hpp"
#include "irls/pattern.hpp"

namespace irls {

/// The rows of a tall matrix, each stored as one zero-padded record on its own cache lines.
template <Scalar S>
class IRLS_API Records {
 public:
  /// The rows of [first, second].
  explicit Records(View<S> first, View<S> second = Matrix<S>());

  Index width() const { return width_; }
  Index stride() const { return storage_.rows(); }
  const S* row(Index i) const { return storage_.data() + i * stride(); }

 private:
  Index width_;
  Matrix<S> storage_;
};

/// The values of left · right* at the pattern's cells.
template <Scalar S>
IRLS_API Vector<S> sample_product(const Pattern& pattern, const Records<S>& left,
                                  const Records<S>& right);

/// With Z the sparse matrix that has `values` at the pattern's cells, adds Z · factor to `out` for
/// Axis::rows, and Z* · factor for Axis::columns.
template <Scalar S>
IRLS_API void add_sparse_product(MutableView<S> out, const Pattern& pattern, Axis axis,
                                 const Vector<S>& values, const Records<S>& factor);

/// An approximate inverse of the Gram blocks of a pattern's lines. The block of a line is
/// diag(shift) + Σ weight · f* f, summed over its cells, where f is the factor's row for the
/// crossing line. The sums are rounded to single precision, so this is for preconditioning.
template <Scalar S>
class IRLS_API GramBlocks {
 public:
  /// `weights` has one value per cell, or one for all.
  GramBlocks(const Lines& lines, const RealVector& weights, View<S> factor,
             const RealVector& shift);

  /// Sets row i of `x` to row i of `b` times the inverse of block i.
  void solve(View<S> b, MutableView<S> x) const;

 private:
  Index order_;
  /// Cholesky factors. Real ones are interleaved so that one vector holds an entry of many blocks.
  Matrix<std::conditional_t<is_complex<S>, Complex, float>> factors_;
};

}  // namespace irls
