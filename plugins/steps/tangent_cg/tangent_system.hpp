#pragma once

#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"
#include "irls/plugin/step.hpp"

namespace irls {

/// The data weights G of a step, as a common factor and the rest.
struct DataWeights {
  double common = 1;
  /// One for each cell, or null.
  const double* each = nullptr;
};

/// The matrix C⁻¹ + P* A* G A P, divided by the common factor of G, working in the type T.
///
/// A point γ of the tangent space stands for P γ = A V* + U B*, and is held as the records of A
/// followed by those of B. These are not kept orthogonal to U and V. The matrix is then only
/// semi-definite, which conjugate gradients tolerate, and no projection is needed.
template <class T>
class TangentSystem {
 public:
  using Real = typename Eigen::NumTraits<T>::Real;

  /// `u` and `v` are the records of the form's bases.
  TangentSystem(const Pattern& pattern, const TangentForm<ScalarOf<T>>& form, DataWeights weights,
                Matrix<T> u, Matrix<T> v)
      : pattern_(pattern),
        weights_(weights),
        rank_(form.rank()),
        u_(std::move(u)),
        v_(std::move(v)),
        gathered_u_(is_shared() ? gather_rows<T>(pattern.shard(), u_) : Matrix<T>()),
        core_(stiffness(form, form.core)),
        a_stiffness_(stiffness(form, form.right)),
        b_stiffness_(stiffness(form, form.left)),
        row_blocks_(pattern.lines(Axis::rows), weights.each, v_,
                    a_stiffness_.template cast<double>(), pattern.shard()),
        column_blocks_(pattern.lines(Axis::columns), weights.each, all_u(),
                       b_stiffness_.template cast<double>()) {}

  auto a(auto& gamma) const { return gamma.leftCols(u_.cols()); }
  auto b(auto& gamma) const { return gamma.rightCols(v_.cols()); }

  /// The pass that samples P γ.
  Pass<T> sampling(const Matrix<T>& gamma) const {
    return {.width = rank_,
            .u = all_u().data(),
            .v = v_.data(),
            .a = a(gamma).data(),
            .b = b(gamma).data(),
            .u_is_gathered = true};
  }

  void apply(const Matrix<T>& gamma, Matrix<T>& out) const {
    // The parts of A along U and of B along V add up to the core, which has its own stiffness.
    const Team& team = pattern_.shard().team();
    const Matrix<T> a_core = team.summed(times_adjoint(a(gamma).topRows(rank_), u_.topRows(rank_)));
    const Matrix<T> b_core = team.summed(times_adjoint(b(gamma).topRows(rank_), v_.topRows(rank_)));
    const Matrix<T> core = (a_core.adjoint() + b_core).cwiseProduct(core_);
    set_penalty(a(out), a(gamma), a_stiffness_, core.adjoint(), a_core, u_);
    set_penalty(b(out), b(gamma), b_stiffness_, core, b_core, v_);

    Pass<T> pass = sampling(gamma);
    pass.weights = weights_.each;
    pass.to_rows = a(out).data();
    pass.to_columns = b(out).data();
    run_pass(pattern_, pass);
  }

  /// Solves with the k × k diagonal block of each row and each column.
  void precondition(const Matrix<T>& residual, Matrix<T>& out) const {
    row_blocks_.solve(a(residual), a(out));
    column_blocks_.solve(b(residual), b(out));
  }

 private:
  bool is_shared() const { return pattern_.shard().is_shared(); }
  const Matrix<T>& all_u() const { return is_shared() ? gathered_u_ : u_; }

  /// Bounded so that single precision meets neither overflow nor slow subnormal numbers.
  Matrix<Real> stiffness(const TangentForm<ScalarOf<T>>& form, const RealMatrix& factors) const {
    return factors.unaryExpr([&](double factor) {
      return static_cast<Real>(std::clamp(form.stiffness(factor) / weights_.common, 1e-20, 1e20));
    });
  }

  /// One half of C⁻¹ γ: `stiffness` acts on what is orthogonal to the basis, and `core` is the
  /// rest.
  void set_penalty(MutableView<T> out, View<T> half, const Vector<Real>& stiffness, Matrix<T> core,
                   const Matrix<T>& along_basis, const Matrix<T>& basis) const {
    core -= stiffness.asDiagonal() * along_basis;
    Vector<Real> padded = Vector<Real>::Zero(half.rows());
    padded.head(rank_) = stiffness;
    parallel_for(half.cols(), grain_for(4.0 * rank_ * rank_), [&](Index begin, Index end) {
      auto block = out.middleCols(begin, end - begin);
      for (Index i = begin; i < end; ++i) out.col(i) = padded.cwiseProduct(half.col(i));
      add_times(block.topRows(rank_), core, basis.block(0, begin, rank_, end - begin));
    });
  }

  const Pattern& pattern_;
  DataWeights weights_;
  Index rank_;
  Matrix<T> u_;
  Matrix<T> v_;
  Matrix<T> gathered_u_;
  Matrix<Real> core_;
  Vector<Real> a_stiffness_;
  Vector<Real> b_stiffness_;
  GramBlocks<T> row_blocks_;
  GramBlocks<T> column_blocks_;
};

}  // namespace irls
