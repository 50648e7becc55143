// The weighted least-squares step of matrix completion, reduced to the tangent space.
//
// With W⁻¹ = I + P C P* and data weights G, the solution is X = P γ + A* G (y − A P γ), where
//
//     (C⁻¹ + P* A* G A P) γ = P* A* G y.
//
// Unlike the system in the measurements, this one stays well conditioned as ε → 0. See Kümmerle and
// Mayrink Verdun, "A Scalable Second Order Method for Ill-Conditioned Matrix Completion from Few
// Samples".
//
// γ is held as one matrix [A; B], with P γ = A V* + U B*. A and B are not kept orthogonal to U and
// V. The system is then only semi-definite, which conjugate gradients tolerate, and no projection
// is needed.
#pragma once

#include "irls/linalg.hpp"
#include "irls/sampled.hpp"
#include "irls/step.hpp"

namespace irls {

template <Scalar S>
class TangentSystem {
 public:
  explicit TangentSystem(const Subproblem<S>& problem)
      : pattern_(problem.op->template as<SamplesEntries>()->pattern()),
        y_(problem.op->measurements()),
        form_(*problem.tangent_form()),
        weights_(problem.data_weights()),
        core_(stiffness(form_.core)),
        a_stiffness_(stiffness(form_.right)),
        b_stiffness_(stiffness(form_.left)),
        u_(form_.u),
        v_(form_.v),
        row_blocks_(pattern_->lines(Axis::rows), weights_, form_.v, a_stiffness_),
        column_blocks_(pattern_->lines(Axis::columns), weights_, form_.u, b_stiffness_) {}

  /// The γ that the iterate would have if it were the solution, and the system's residual there.
  std::pair<Matrix<S>, Matrix<S>> warm_start() const {
    const RealVector values =
        form_.singular_values.array() * (1 - form_.core.diagonal().array() / form_.level);
    const Matrix<S> scaled_u = form_.u * values.asDiagonal();
    Matrix<S> gamma = Matrix<S>::Zero(form_.u.rows() + form_.v.rows(), form_.rank());
    for (Index i = 0; i < form_.rank(); ++i) {
      // Either half can carry u_i v_i*. The softer one is the one that the preconditioner moves.
      if (a_stiffness_(i) <= b_stiffness_(i)) {
        a(gamma).col(i) = scaled_u.col(i);
      } else {
        b(gamma).col(i) = values(i) * form_.v.col(i);
      }
    }
    Matrix<S> gradient(gamma.rows(), gamma.cols());
    set_to_penalty_gradient(gamma, gradient);
    Vector<S> misfit = sample_product(*pattern_, Records<S>(scaled_u), v_);
    misfit -= y_;
    add_pulled_back(std::move(misfit), gradient);
    return {std::move(gamma), -gradient};
  }

  /// out = (C⁻¹ + P* A* G A P) γ
  void apply(const Matrix<S>& gamma, Matrix<S>& out) const {
    set_to_penalty_gradient(gamma, out);
    add_pulled_back(sample(gamma), out);
  }

  /// Solves with the k × k diagonal block of each row and each column.
  void precondition(const Matrix<S>& residual, Matrix<S>& out) const {
    row_blocks_.solve(a(residual), a(out));
    column_blocks_.solve(b(residual), b(out));
  }

  Iterate<S> iterate(const Matrix<S>& gamma) const {
    Vector<S> rest = sample(gamma);
    rest = y_ - rest;
    scale_by(rest, weights_);
    Matrix<S> left(form_.u.rows(), 2 * form_.rank());
    Matrix<S> right(form_.v.rows(), 2 * form_.rank());
    left << a(gamma), form_.u;
    right << form_.v, b(gamma);
    return {std::move(left), std::move(right), pattern_, std::move(rest)};
  }

 private:
  auto a(auto& gamma) const { return gamma.topRows(form_.u.rows()); }
  auto b(auto& gamma) const { return gamma.bottomRows(form_.v.rows()); }

  RealMatrix stiffness(const RealMatrix& factors) const {
    return factors.unaryExpr([&](double factor) { return form_.stiffness(factor); });
  }

  /// A P γ
  Vector<S> sample(const Matrix<S>& gamma) const {
    return sample_product(*pattern_, Records<S>(a(gamma), form_.u), Records<S>(form_.v, b(gamma)));
  }

  /// out += P* A* G values
  void add_pulled_back(Vector<S> values, Matrix<S>& out) const {
    scale_by(values, weights_);
    add_sparse_product<S>(a(out), *pattern_, Axis::rows, values, v_);
    add_sparse_product<S>(b(out), *pattern_, Axis::columns, values, u_);
  }

  /// out = C⁻¹ γ. The parts of A along U and of B along V add up to the core.
  void set_to_penalty_gradient(const Matrix<S>& gamma, Matrix<S>& out) const {
    const Matrix<S> a_core = adjoint_times(form_.u, a(gamma));
    const Matrix<S> b_core = adjoint_times(form_.v, b(gamma));
    const Matrix<S> core = (a_core + b_core.adjoint()).cwiseProduct(core_);
    a(out) = a(gamma) * a_stiffness_.asDiagonal();
    b(out) = b(gamma) * b_stiffness_.asDiagonal();
    add_times(a(out), form_.u, core - Matrix<S>(a_core * a_stiffness_.asDiagonal()));
    add_times(b(out), form_.v, core.adjoint() - Matrix<S>(b_core * b_stiffness_.asDiagonal()));
  }

  std::shared_ptr<const Pattern> pattern_;
  const Vector<S>& y_;
  const TangentForm<S>& form_;
  RealVector weights_;
  RealMatrix core_;
  RealVector a_stiffness_;
  RealVector b_stiffness_;
  Records<S> u_;
  Records<S> v_;
  GramBlocks<S> row_blocks_;
  GramBlocks<S> column_blocks_;
};

}  // namespace irls
