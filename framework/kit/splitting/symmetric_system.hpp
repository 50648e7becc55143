// A real symmetric matrix that is stored as a band, as a sparse matrix or whole, and its factors.
#pragma once

#include <span>

#include "kit/splitting/preconditioner.hpp"

namespace irls::splitting {

/// An order of the unknowns in which the Cholesky factor of a pattern stays sparse.
class SparseOrdering {
 public:
  /// `pattern` has both triangles and the diagonal.
  explicit SparseOrdering(const Eigen::SparseMatrix<double>& pattern);

  /// The new number of each unknown, and the upper triangle of the pattern in that order.
  Eigen::PermutationMatrix<Eigen::Dynamic> places;
  Eigen::SparseMatrix<double> upper;
  /// The entries of the factor, and the multiplications that it takes.
  double entries = 0;
  double products = 0;
};

class SymmetricSystem {
 public:
  using Solver = std::function<void(Eigen::Map<RealVector>)>;

  SymmetricSystem(const Method& method, Index order);

  bool is_dense() const { return kind_ == Method::Kind::dense; }
  /// The lower triangle, if it is dense.
  RealMatrix& dense() { return lower_; }

  /// Adds weight · q qᵀ, where q has these values at these ascending places.
  void add_outer(double weight, std::span<const int> places, const double* values);
  void add_diagonal(const RealVector& values);
  /// Makes the equations of the unknowns where `free` is 0 read x = b.
  void pin(const RealVector& free);

  /// As Cholesky does, it raises the diagonal just enough.
  Solver factorised() &&;
  /// As splitting::relative_pivots().
  RealVector relative_pivots(double lift) &&;

 private:
  /// For i ≥ j.
  double& at(Index i, Index j);
  RealVector diagonal();
  /// With the diagonal raised by the share `lift`. Null if that is not positive definite.
  Solver try_factorising(double lift, RealVector* pivots = nullptr);

  Method::Kind kind_;
  Index order_;
  std::shared_ptr<const SparseOrdering> ordering_;
  RealMatrix lower_;
  Eigen::SparseMatrix<double> upper_;
};

}  // namespace irls::splitting
