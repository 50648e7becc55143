#pragma once

#include <map>

#include "irls/kit/splitting.hpp"
#include "kit/splitting/block.hpp"
#include "kit/splitting/preconditioner.hpp"

namespace irls::splitting {

/// What stays the same from one step to the next.
template <Scalar S>
struct Groundwork {
  /// By operator or transform. The identity is under null.
  std::map<const Component*, LinearMap<S>> maps;
  std::optional<Method> method;
  Pins pins;
  /// The pins with the loose entries, found when the first inverse is built.
  std::optional<Pins> held;
  /// A first guess at X, which meets the fit that the pins keep.
  Matrix<S> guess;
};

/// A subproblem as a quadratic plus blocks.
template <Scalar S>
class Composite {
 public:
  /// `cache` is null, or cache() of the same problem at an earlier step.
  Composite(const Subproblem<S>& problem, const SplittingOptions& options,
            const std::shared_ptr<const void>& cache = nullptr);

  std::shared_ptr<const void> cache() const { return ground_; }
  const Method& method() const { return *ground_->method; }
  const Pins& pins() const { return ground_->pins; }
  const Matrix<S>& guess() const;
  /// The nearest point that meets that fit. Steps never change what is pinned.
  Matrix<S> pinned(Matrix<S> x) const;
  /// Rough time of one product with the normal equations.
  double product_flops() const;

  /// The gradient of the quadratic, and its product with a direction.
  Matrix<S> gradient(const Matrix<S>& x) const { return weigh(x, 1); }
  Matrix<S> product(const Matrix<S>& direction) const { return weigh(direction, 0); }
  /// The mean diagonal of the normal equations, with only the norms among the blocks.
  double mean_curvature() const;

  /// The step that minimises the quadratic whose gradient is given and whose Hessian has these
  /// curvatures of the blocks. With none, each is the identity.
  CgResult<S> newton_step(Matrix<S> gradient, const std::vector<Curvature<S>>& curvatures,
                          const Inverse<S>& inverse, const CgLimits& limits) const;
  Inverse<S> inverse(const std::vector<Curvature<S>>& curvatures) const;

  /// Where the terms are norms.
  double objective(const Matrix<S>& x) const;
  Matrix<S> within_bounds(Matrix<S> x) const;

  std::vector<Block<S>> blocks;

 private:
  /// scale · ⟨r, K r⟩ / 2 for the residual r of an operator. K is the identity without a model.
  struct Misfit {
    const LinearMap<S>* map;
    const Vector<S>* target;
    double scale;
    const QuadraticModel<S>* model;

    Matrix<S> weighted(Matrix<S> r) const { return model ? model->apply(r) : std::move(r); }
  };

  const LinearMap<S>& map_of(const Transform<S>* transform) const;
  void add_term(const ScaledModel<S>& term);
  void add_fit(const Operator<S>& op, const Fit& fit, const ScaledModel<S>& residual);
  void lay_groundwork(bool must_factorise);
  Matrix<S> weigh(const Matrix<S>& x, double target_share) const;
  std::vector<Piece<S>> pieces(const std::vector<Curvature<S>>& curvatures) const;

  const Subproblem<S>& problem_;
  bool norms_;
  std::shared_ptr<Groundwork<S>> ground_;
  std::vector<Piece<S>> quadratic_;
  std::vector<Misfit> misfits_;
};

}  // namespace irls::splitting
