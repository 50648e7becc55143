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
  std::optional<Method> newton_method;
  Pins pins;
  /// The pins with the loose entries, found when the first factorisation is made.
  std::optional<Pins> held;
  /// A first guess at X, which meets the fit that the pins keep.
  Matrix<S> guess;
};

/// A subproblem as a quadratic plus blocks.
template <Scalar S>
class Composite {
 public:
  /// With `is_direct`, it has the terms' limits where the subproblem does, and otherwise their
  /// models. `cache` is null, or cache() of the same problem at an earlier step.
  Composite(const Subproblem<S>& problem, bool is_direct,
            const std::shared_ptr<const void>& cache = nullptr);

  /// Either must be called once before anything is solved. The first is for equations whose weights
  /// change at every step, and the second for ADMM.
  void plan_for_weights(bool must_factorise, bool thorough);
  void plan_for_alternation();

  std::shared_ptr<const void> cache() const { return ground_; }
  const Method& method() const { return *ground_->method; }
  /// The factorisation that takes the curvatures of the blocks. It is found when first asked for.
  const Method& newton_method() const;
  const Pins& pins() const { return ground_->pins; }
  Shape shape() const { return problem_.op->shape(); }
  /// The greatest of its maps.
  Index breadth() const;
  const std::vector<const Constraint<S>*>& constraints() const { return problem_.constraints; }

  const Matrix<S>& guess() const;
  /// The size of X that the offsets of the terms suggest.
  double offset_size() const;
  /// The nearest point that meets that fit. Steps never change what is pinned.
  Matrix<S> pinned(Matrix<S> x) const;
  /// A gradient without its part along the pins.
  Matrix<S> free_part(Matrix<S> gradient) const;
  /// Rough time of one product with the normal equations, and of the proximal maps.
  double product_flops() const;
  double proximal_flops() const;

  /// The quadratic, its gradient, and its product with a direction.
  double quadratic(const Matrix<S>& x) const;
  Matrix<S> gradient(const Matrix<S>& x) const { return weigh(x, true); }
  Matrix<S> product(const Matrix<S>& direction) const { return weigh(direction, false); }
  /// A lower bound on the eigenvalues of its Hessian.
  double least_curvature() const;
  /// The mean diagonal of the normal equations, with only the penalties among the blocks.
  double mean_curvature() const;

  /// The step that minimises the quadratic whose gradient is given and whose Hessian has these
  /// curvatures of the blocks. With none, each is the identity.
  CgResult<S> newton_step(Matrix<S> gradient, const std::vector<Curvature<S>>& curvatures,
                          const Inverse<S>& inverse, const CgLimits& limits) const;
  Inverse<S> inverse(const Method& method, const std::vector<Curvature<S>>& curvatures) const;

  /// Whether its sets could lack a common point.
  bool may_be_empty() const;
  double objective(const Matrix<S>& x) const;
  /// Projects onto each constraint that is about single entries, or onto each of the others.
  void project(Matrix<S>& x, bool entrywise) const;

  std::vector<Block<S>> blocks;

 private:
  /// scale · ⟨r, K r⟩ / 2 for r = M(X) − y. K is the identity without a model.
  struct Misfit {
    const LinearMap<S>* map;
    double scale;
    const QuadraticModel<S>* model = nullptr;

    Matrix<S> weighted(Matrix<S> r) const { return model ? model->apply(r) : std::move(r); }
  };

  const LinearMap<S>& map_of(const Transform<S>* transform) const;
  void add_penalty(const LinearMap<S>& map, const LimitPenalty& g, Structure structure,
                   Matrix<S> credit = {});
  void add_term(const ScaledModel<S>& term);
  void add_fit(const Operator<S>& op, const Fit& fit, const ScaledModel<S>& residual);
  void add_constraint(const Constraint<S>& constraint);
  bool is_wide_image() const;
  void settle_on(Method method);
  Matrix<S> weigh(const Matrix<S>& x, bool with_targets) const;
  std::vector<Piece<S>> pieces(const std::vector<Curvature<S>>& curvatures) const;
  std::vector<Piece<S>> curved_pieces() const;

  const Subproblem<S>& problem_;
  bool takes_limits_;
  /// The positive semi-definite cone has become part of a penalty.
  bool has_taken_cone_ = false;
  std::shared_ptr<Groundwork<S>> ground_;
  std::vector<Piece<S>> quadratic_;
  std::vector<Misfit> misfits_;
  std::vector<const ScaledModel<S>*> models_;
};

}  // namespace irls::splitting
