#pragma once

#include <vector>

#include "irls/base/error.hpp"
#include "irls/linalg/matrix.hpp"
#include "irls/plugin/component.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

/// A closed convex set that X must lie in.
template <Scalar S>
class IRLS_API Constraint : public Component {
 public:
  static constexpr Kind kind = Kind::constraint;
  using ScalarType = S;

  /// Throws Error if the set makes no sense for matrices of this shape.
  virtual void check(Shape /*shape*/) const {}

  /// Replaces x by the nearest point of the set in the Frobenius norm.
  virtual void project(Matrix<S>& x) const = 0;
};

/// Capability of a constraint: its set is the Hermitian positive semi-definite matrices.
class IRLS_API IsPsdCone {
 public:
  virtual ~IsPsdCone() = default;
};

/// X(row, col) = value, or, on the diagonal, its real part ≤ value.
template <Scalar S>
struct EntryCondition {
  Index row = 0;
  Index col = 0;
  S value{};
  bool is_upper_bound = false;
};

/// Capability of a constraint: its set is given by conditions on single entries.
template <Scalar S>
class IRLS_API HasEntryConditions {
 public:
  virtual ~HasEntryConditions() = default;
  virtual std::vector<EntryCondition<S>> conditions(Shape shape) const = 0;
};

/// Capability of a constraint: its set is the matrices of one trace.
class IRLS_API FixesTrace {
 public:
  virtual ~FixesTrace() = default;
  virtual double trace() const = 0;
};

/// Capability of a real constraint: its set is the matrices whose entries all lie in one interval.
class IRLS_API BoundsEntries {
 public:
  virtual ~BoundsEntries() = default;
  /// Either may be infinite.
  virtual double low() const = 0;
  virtual double high() const = 0;
};

/// Capability of a constraint: its set is the matrices with no singular value above a bound.
class IRLS_API BoundsSingularValues {
 public:
  virtual ~BoundsSingularValues() = default;
  virtual double bound() const = 0;
};

/// Capability of a constraint: its set is where within_interval() leaves each entry of L(X) as it
/// is.
template <Scalar S>
class IRLS_API HasLinearForm {
 public:
  virtual ~HasLinearForm() = default;
  virtual const Transform<S>& transform() const = 0;
  /// For each entry of L(X) in storage order. They may be infinite.
  virtual const RealVector& low() const = 0;
  virtual const RealVector& high() const = 0;
};

/// The nearest number whose real part lies in the interval. One that is a point fixes the
/// imaginary part at 0.
template <Scalar S>
S within_interval(S value, double low, double high) {
  if (low == high) return low;
  return value - std::real(value) + std::clamp(std::real(value), low, high);
}

/// Whether the set is a product of sets for single entries.
template <Scalar S>
bool is_entrywise(const Constraint<S>& constraint) {
  return constraint.template as<BoundsEntries>() || constraint.template as<HasEntryConditions<S>>();
}

/// A constraint that needs only to list its conditions.
template <Scalar S>
class IRLS_API EntryConstraint : public Constraint<S>, public HasEntryConditions<S> {
 public:
  void project(Matrix<S>& x) const final {
    for (const auto& [row, col, value, is_upper_bound] : this->conditions({x.rows(), x.cols()})) {
      const double excess = std::max(0.0, std::real(x(row, col) - value));
      x(row, col) = is_upper_bound ? x(row, col) - excess : value;
    }
  }
};

inline void require_square(Shape shape) {
  if (shape.rows != shape.cols)
    throw Error("needs a square matrix, and this is {} x {}", shape.rows, shape.cols);
}

}  // namespace irls
