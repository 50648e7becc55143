// Step solvers: the inner minimisation of the loop.
#pragma once

#include <any>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "irls/compat/step.hpp"
#include "irls/plugin/constraint.hpp"
#include "irls/plugin/limit.hpp"
#include "irls/plugin/model.hpp"
#include "irls/plugin/operator.hpp"

namespace irls {

/// How A(X) is tied to the measurements y.
struct Fit {
  enum class Type {
    exact,    ///< A(X) = y
    penalty,  ///< adds ‖A(X) − y‖² / (2 lambda) to the objective
    robust,   ///< adds a term on the residual A(X) − y
    ball,     ///< ‖A(X) − y‖ ≤ radius
    learned,  ///< a penalty whose lambda the step solver estimates from the noise
  };

  Type type = Type::exact;
  double lambda = 0;
  double radius = 0;
};

struct Likelihood;

template <Scalar S>
struct ScaledModel {
  double scale = 1;
  std::shared_ptr<const Model<S>> model;
  /// The ε at which the model was built.
  double epsilon = HUGE_VAL;
  /// How many magnitudes the term's smoothing rule expects, if it is told.
  std::optional<Index> order;
  /// Where Subproblem::has_limit, the term tends to this multiple of the sum of its magnitudes.
  double limit_scale = 0;
  Structure structure = Structure::entries;
  /// What the term tends to, unless Subproblem::limit is `none`.
  std::optional<LimitPenalty> penalty;
};

/// What the terms are once each ε has arrived where its rule takes it, whatever X does. Each case
/// is a special one of those before it.
enum class Limit {
  none,       ///< Some ε depends on X, or some penalty has no proximal map.
  penalties,  ///< Each is a LimitPenalty.
  convex,
  norms,  ///< Each is a multiple of the sum of its magnitudes.
};

/// Measurements that have an operator and a fit of their own.
template <Scalar S>
struct MeasurementSet {
  std::shared_ptr<const Operator<S>> op;
  Fit fit;
  /// In a subproblem with a robust fit, the model of the residual as one column.
  ScaledModel<S> residual;
};

/// Minimise Σ scale · model(X) over the terms, subject to the fit and the constraints.
template <Scalar S>
struct IRLS_API Subproblem {
  const Operator<S>* op = nullptr;
  std::vector<ScaledModel<S>> terms;
  Fit fit;
  /// For the robust fit, the model of the residual as one column.
  ScaledModel<S> residual;
  std::vector<const Constraint<S>*> constraints;
  /// About how many singular vectors the models will carry, for estimates of cost.
  Index expected_rank = 0;
  /// The relative change of the last iteration, by which a solver may judge how exact to be.
  double change = 1;
  /// For a solver's random choices. It differs from one iteration to the next.
  std::uint64_t seed = 0;
  /// Further measurements. Only a solver that says so is offered any.
  std::vector<MeasurementSet<S>> sets;
  /// Whether `limit` is Limit::norms.
  bool has_limit = false;
  /// The relative accuracy that the user asks of the whole solve.
  double tolerance = 0;
  /// No step follows, as this is the last of the stages that were asked for.
  bool is_last = false;
  /// A solver may minimise this in place of the models.
  Limit limit = Limit::none;
  /// A step never gets one. It gets the weighted squares that stand in for it.
  const Likelihood* likelihood = nullptr;

  /// Why this is not weighted least squares (a linear operator, quadratic models, no
  /// constraint and no ball), or nothing if it is.
  std::string why_not_least_squares() const;

  /// Whether the model of the residual stands for `fit.sigma`, and so is the same at every step.
  bool has_fixed_weights() const { return residual.model && residual.epsilon == 0; }

  /// Whether some term is on a transform of X.
  bool has_transforms() const;

  /// The tangent form of the only term, or null.
  const TangentForm<S>* tangent_form() const;

  /// The solution is W⁻¹ A* (A W⁻¹ A* + Λ)⁻¹ y. This is the diagonal of Λ: one value for all
  /// measurements or one for each, or empty if Λ is not diagonal.
  RealVector slack() const;

  /// Λ z
  Vector<S> apply_slack(Vector<S> z) const;

  /// W(Z), summed over the terms.
  Matrix<S> apply_weight(const Matrix<S>& z) const;

  /// Why the step cannot be reduced to a tangent space and sampled entries, or nothing if it can.
  std::string why_not_completion() const;

  /// For a tangent form and an operator with A A* = I, the diagonal G for which the solution is
  /// T + A* G (y − A T), where T minimises ‖A T − y‖²_G + ⟨T, C⁻¹ T⟩ on the tangent space.
  /// One value for all measurements, or one for each.
  RealVector data_weights() const;
};

/// values ← weights ∘ values, with one weight for all values or one for each.
template <Scalar S>
void scale_by(Vector<S>& values, const RealVector& weights) {
  if (weights.size() != 1) {
    values.array() *= weights.array();
  } else if (weights(0) != 1) {
    values *= weights(0);
  }
}

/// Whether a step solver can take a problem, and at what cost.
struct Assessment {
  /// Why it cannot, as a clause such as "needs an operator that samples entries"; empty if it can.
  std::string refusal;
  /// Rough time of one step, in floating-point operations at the speed of a matrix product.
  double flops = 0;
  /// Rough peak memory.
  double bytes = 0;
};

template <Scalar S>
struct StepResult {
  Iterate<S> x;
  Index inner_iterations = 0;
  /// Figures for the user, such as residuals, by name.
  std::map<std::string, double> diagnostics;
  /// Whatever the solver wants back at its next call, such as multipliers.
  std::vector<Matrix<S>> memory;
  IRLS_COMPAT_UNCERTAINTY
  /// Why the result may be far from the minimiser, or empty. A solve that ends on such a step is
  /// not reported as converged.
  std::string shortfall;
  /// Optional: what terms on singular values see, in place of measuring x. A step gives it if it
  /// has the triplets already, or if x is only the mean of what it knows. The last values may lack
  /// their vectors, and then get a weight of 1.
  Svd<S> spectrum;
  /// Optional: the row that was taken from each row of x before `spectrum` was.
  Vector<S> centre;
  /// As `memory`, for what the solver can work out again. It is not saved in a checkpoint.
  std::shared_ptr<const void> cache;
  /// Optional, at the last stage: the variance of each entry of x.
  RealMatrix variance;
  IRLS_COMPAT_ROW_MODEL
  /// Optional, at the last stage: what else a step with its own objective has estimated.
  std::any learned;
  /// How far x may be from the minimum, relative to the problem's size. A step that solves the
  /// limit must give it. For one that solves the model, the engine puts the duality gap here.
  std::optional<double> gap;
  /// Optional: ‖A(x) − y‖ / ‖y‖, from a step that holds x to the stated order, so that this is
  /// noise. The engine finds it for a term on X whose rule estimates the noise.
  std::optional<double> residual;

  /// Whether `memory` starts with matrices of these shapes. It may have come from a file.
  bool remembers(const std::vector<Shape>& shapes) const {
    return memory.size() >= shapes.size() &&
           std::equal(shapes.begin(), shapes.end(), memory.begin(),
                      [](Shape shape, const auto& kept) {
                        return shape == Shape{kept.rows(), kept.cols()};
                      });
  }
};

/// What a call of Step::solve() does.
enum class Solves {
  model,    ///< It minimises the models.
  descent,  ///< It moves towards their minimiser, and leaves the rest to later iterations.
  limit,    ///< It moves towards the minimiser of their limit. The first
            ///< result that has no shortfall is that minimiser.
  own,      ///< It works on an objective of its own, so it is never swapped with another step.
};

template <Scalar S>
class IRLS_API Step : public Component, public compat::StepFlags {
 public:
  static constexpr Kind kind = Kind::step;
  using ScalarType = S;

  /// Called once, with the models of the first step.
  virtual Assessment assess(const Subproblem<S>& problem) const = 0;

  /// Whether it can solve a problem that assess() accepted where the operator's shard is shared: on
  /// this process's rows of every factor, with sums over the shard's team. The iterate must then
  /// have the operator's pattern or its shard.
  virtual bool takes_shards(const Subproblem<S>& /*problem*/) const { return false; }

  /// Only a solver that says so is offered further sets of measurements.
  virtual bool takes_sets() const { return false; }

  /// What it does under this fit, and with this Subproblem::limit: by default
  /// Solves::model. A learned fit states no objective, and so needs Solves::own.
  virtual Solves solves(Fit::Type fit, Limit limit) const;

  /// The keys of a term, and `start`, that make no difference to it. Whoever sets one is warned. By
  /// default a step with its own objective reads only `smoothing` and `transform`, and one that
  /// solves the limit reads no weight and no ε.
  virtual std::vector<std::string> ignored_keys(Solves what) const;

  /// Solves a problem that assess() accepted. `last` is the previous result, for a warm start; at
  /// first it holds the start, or the zero matrix. The result must depend on nothing but the
  /// arguments.
  virtual StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const = 0;
};

/// For a step that reads a one-sided W⁻¹ as the covariance of each of the longer side's lines.
/// `spread` is the covariance of a line's holes given its samples, summed over the lines. This sets
/// the spectrum to that of X* X + spread about the mean line, as expectation-maximisation does. The
/// longer side's vectors are not orthonormal, which a one-sided weight does not notice.
template <Scalar S>
IRLS_API void spectrum_with_spread(StepResult<S>& result, const Matrix<S>& spread, double epsilon);

}  // namespace irls
