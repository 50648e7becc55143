// Passes over the cells of a pattern: the kernels of matrix completion. They work in a type T,
// which is double, Complex or float. Real ones use the widest vector instructions that the
// processor has.
#pragma once

#include "irls/linalg/matrix.hpp"
#include "irls/linalg/pattern.hpp"

namespace irls {

/// The scalar of a problem whose passes work in T.
template <class T>
using ScalarOf = std::conditional_t<is_complex<T>, Complex, double>;

/// The cheapest type in which the passes of a problem can work.
template <Scalar S>
using SingleOf = std::conditional_t<is_complex<S>, Complex, float>;

/// The records of a tall matrix F are the columns of F*, zero-padded to whole cache lines or half
/// of one, so that what a pass needs of one row or column lies together.
template <class T>
constexpr Index record_size(Index width) {
  constexpr Index per_line = 64 / sizeof(T);
  if (width <= per_line / 2) return per_line / 2;
  return (width + per_line - 1) / per_line * per_line;
}

/// The records of scale · tall.
template <class T>
IRLS_API Matrix<T> to_records(View<ScalarOf<T>> tall, double scale = 1);

/// tall += scale · the matrix that has these records.
template <class T>
IRLS_API void add_records(MutableView<ScalarOf<T>> tall, View<T> records, double scale = 1);

/// The records of all rows, from each process's records of its own.
template <class T>
IRLS_API Matrix<T> gather_rows(const Shard& shard, View<T> own);

/// One fused pass. It forms the sparse matrix
///
///     Z = given_scale · given + (U B* + A V*) on the pattern,
///
/// stores it, and adds (weights ∘ Z) V to `to_rows` and (weights ∘ Z)* U to `to_columns`. Matrices
/// are pointers to records of one width, and whatever is null is left out. A goes only with B; with
/// B, ask for both products or neither, and without B for exactly one.
///
/// On a shared pattern, the records are those of this process's rows and columns. The pass gathers
/// what it needs of the other rows, and sums `to_rows` over the processes.
template <class T>
struct Pass {
  Index width = 0;
  const T* u = nullptr;
  const T* v = nullptr;
  const T* a = nullptr;
  const T* b = nullptr;
  const ScalarOf<T>* given = nullptr;
  double given_scale = 1;
  ScalarOf<T>* store = nullptr;
  const double* weights = nullptr;
  T* to_rows = nullptr;
  T* to_columns = nullptr;
  /// `u` is from gather_rows(), which saves traffic if it serves several passes.
  bool u_is_gathered = false;
};

template <class T>
IRLS_API void run_pass(const Pattern& pattern, const Pass<T>& pass);

/// The values of left · right* at the pattern's cells.
template <Scalar S>
IRLS_API Vector<S> sample_product(const Pattern& pattern, View<S> left, View<S> right);

/// An approximate inverse of the Gram blocks of a pattern's lines. The block of a line is
/// diag(shift) + Σ weight · f f*, summed over its cells, where f is the record of the crossing
/// line. Real blocks are rounded to single precision, so this is for preconditioning.
template <class T>
class IRLS_API GramBlocks {
 public:
  /// `weights` has one value for each cell, or is null. For the rows of a shared pattern, pass its
  /// shard: the blocks are then summed over the processes, and are those of this one's rows.
  GramBlocks(const Lines& lines, const double* weights, const Matrix<T>& records,
             const RealVector& shift, const Shard& shard = {});

  /// Sets record i of `x` to the inverse of block i times record i of `b`.
  void solve(View<T> b, MutableView<T> x) const;

 private:
  Index order_;
  /// Cholesky factors. Real ones are interleaved so that one vector holds an entry of many blocks.
  Matrix<SingleOf<ScalarOf<T>>> factors_;
};

/// For each line, the b that minimises Σ weight · (value − f · b)² + Σ shift · b² over its cells,
/// where f is the row of `basis` for the crossing line. Exact, and batched across vector lanes.
/// On a shared pattern the lines must be columns, and `basis` has all the rows.
IRLS_API RealMatrix regress_lines(const Pattern& pattern, Axis axis, const RealVector& values,
                                  const double* weights, const RealMatrix& basis,
                                  const RealVector& shift);

}  // namespace irls
