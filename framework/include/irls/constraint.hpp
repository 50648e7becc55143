#pragma once

#include "irls/component.hpp"
#include "irls/matrix.hpp"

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

}  // namespace irls
