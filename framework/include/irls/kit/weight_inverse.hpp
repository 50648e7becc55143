#pragma once

#include <memory>

#include "irls/plugin/step.hpp"

namespace irls {

/// The inverse of a step's summed weight operator, split as W⁻¹ = base · I + R R*. Where few
/// magnitudes are above ε, R has few columns, and A W⁻¹ A* is cheap to assemble.
template <Scalar S>
class IRLS_API WeightInverse {
 public:
  /// Uses the models' tangent and diagonal forms where they give the inverse in closed form, and
  /// otherwise factorises W as a dense matrix.
  static std::unique_ptr<WeightInverse> of(const Subproblem<S>& problem);

  /// Whether of() has a closed form for these terms.
  static bool has_closed_form(const Subproblem<S>& problem);

  virtual ~WeightInverse() = default;

  /// W⁻¹(Z)
  virtual Matrix<S> solve(const Matrix<S>& z) const = 0;
  virtual double base() const = 0;
  /// R*(Z), whose length does not depend on Z.
  virtual Vector<S> root(const Matrix<S>& z) const = 0;
};

}  // namespace irls
