// Measurement operators: how the data y arose from the unknown X.
#pragma once

#include <memory>
#include <span>

#include "irls/linalg/iterate.hpp"
#include "irls/plugin/component.hpp"
#include "irls/plugin/map_forms.hpp"

namespace irls {

/// A map A from matrices to vectors, with the measured values y ≈ A(X). Its functions may be
/// called from several threads at once.
template <Scalar S>
class IRLS_API Operator : public Component {
 public:
  static constexpr Kind kind = Kind::measurement_operator;
  using ScalarType = S;

  /// The shape of X.
  Shape shape() const { return shape_; }
  const Vector<S>& measurements() const { return measurements_; }
  Index size() const { return measurements_.size(); }

  /// Where processes share the matrix, the measurements are only this one's.
  const Shard& shard() const;
  /// The norm of a vector with a value for each measurement, over all the processes.
  double norm_of(const Vector<S>& values) const;

  /// A(X). Throws Error if X or the result has the wrong size.
  Vector<S> apply(const Matrix<S>& x) const;

  /// A(X) − y, without forming X if the operator samples entries.
  Vector<S> residual(const Iterate<S>& x) const;

  /// The shape in which a regulariser sees the measurements, which fill it column by column.
  virtual Shape measurement_shape() const { return {size(), 1}; }

  /// Rough time of apply(), in the units of Assessment::flops.
  virtual double flops() const { return 20.0 * (shape_.size() + size()); }

 protected:
  Operator(Shape shape, Vector<S> measurements)
      : shape_(shape), measurements_(std::move(measurements)) {}

  virtual Vector<S> do_apply(const Matrix<S>& x) const = 0;

 private:
  Shape shape_;
  Vector<S> measurements_;
};

/// A linear operator. These two functions are all that it needs to work with every term.
template <Scalar S>
class IRLS_API LinearOperator : public Operator<S> {
 public:
  /// A*(z), the matrix with ⟨A*(z), X⟩ = ⟨z, A(X)⟩ for every X. Sizes are checked as in apply().
  Matrix<S> adjoint(const Vector<S>& z) const;

 protected:
  using Operator<S>::Operator;

  virtual Matrix<S> do_adjoint(const Vector<S>& z) const = 0;
};

/// Capability of a linear operator: measurement k is the entry of X at cell k of a pattern.
class IRLS_API SamplesEntries {
 public:
  virtual ~SamplesEntries() = default;
  virtual const std::shared_ptr<const Pattern>& pattern() const = 0;
};

/// Capability of a linear operator: each measurement, and its row, is that of another operator
/// times a factor above 0.
template <Scalar S>
class IRLS_API HasWeightedForm {
 public:
  virtual ~HasWeightedForm() = default;
  virtual const std::shared_ptr<const LinearOperator<S>>& plain() const = 0;
  virtual const RealVector& factors() const = 0;
};

/// Capability of a linear operator: X is several components side by side, and another operator
/// measures their sum.
template <Scalar S>
class IRLS_API SumsComponents {
 public:
  virtual ~SumsComponents() = default;
  virtual const LinearOperator<S>& of_sum() const = 0;
};

/// Capability of a linear operator: it is a dense matrix, on X stacked column by column.
template <Scalar S>
class IRLS_API HasDenseForm {
 public:
  virtual ~HasDenseForm() = default;
  /// These columns of it.
  virtual Matrix<S> columns(std::span<const Index> unknowns) const = 0;
};

/// Capability of a linear operator: A(X) is a linear function of a few entries of X.
template <Scalar S>
class IRLS_API CombinesEntries {
 public:
  virtual ~CombinesEntries() = default;
  virtual const std::shared_ptr<const Pattern>& cells() const = 0;
  /// A(X) from the values of X at those cells, and the adjoint of that map.
  virtual Vector<S> combine(const Vector<S>& values) const = 0;
  virtual Vector<S> spread(const Vector<S>& z) const = 0;
};

/// Capability of a linear operator: A(X) is the diagonal of left · X · right*.
template <Scalar S>
class IRLS_API HasRankOneForm {
 public:
  virtual ~HasRankOneForm() = default;
  virtual const Matrix<S>& left_probes() const = 0;
  virtual const Matrix<S>& right_probes() const = 0;
};

/// Capability of a linear operator: A(X*) is the conjugate of A(X). Real measurements then say
/// nothing of the part of X that is not Hermitian.
class IRLS_API SeesHermitianPart {
 public:
  virtual ~SeesHermitianPart() = default;
  /// False if that does not hold for its parameters after all.
  virtual bool is_hermitian() const { return true; }
};

/// Capability of a linear operator: it solves with A A* + shift · I in closed form.
template <Scalar S>
class IRLS_API InvertsRowGram {
 public:
  virtual ~InvertsRowGram() = default;
  /// If the matrix is singular, the part of b in its null space is ignored.
  virtual Vector<S> solve_row_gram(const Vector<S>& b, double shift) const = 0;
};

/// Capability of a complex linear operator with orthonormal rows, such as those of a Fourier
/// transform: the conjugate of each row is another row, or is orthogonal to all.
class IRLS_API HasConjugateRows {
 public:
  virtual ~HasConjugateRows() = default;
  /// For each row, its conjugate's number or −1. Empty if these rows are not orthonormal after all.
  virtual std::vector<Index> conjugate_rows() const = 0;
};

/// Capability of a linear operator: A(X) is the matrix M X, stacked column by column.
template <Scalar S>
class IRLS_API ActsOnColumns {
 public:
  virtual ~ActsOnColumns() = default;
  virtual const Matrix<S>& column_map() const = 0;
};

}  // namespace irls
