#include "irls/kit/splitting.hpp"

#include "kit/splitting/level.hpp"
#include "kit/splitting/limit_search.hpp"

namespace irls {
namespace splitting {
namespace {

template <Scalar S>
bool is_linearised(const ScaledModel<S>& term) {
  const auto* transformed = term.model->template as<HasTransformedForm<S>>();
  return (transformed ? transformed->inner_model() : *term.model)
      .template as<HasLinearisedForm<S>>();
}

template <Scalar S>
std::string why_not_terms(const Subproblem<S>& problem, bool norms) {
  if (norms && problem.limit >= Limit::convex) return {};
  if (norms && std::ranges::none_of(problem.terms, is_linearised<S>))
    return "needs convex terms whose ε is fixed or falls to 0, or linearised ones";
  const bool takes_all = std::ranges::all_of(problem.terms, [&](const ScaledModel<S>& term) {
    return term.model->template as<QuadraticModel<S>>() || (norms && is_linearised(term));
  });
  return takes_all ? "" : "needs quadratic weights";
}

template <Scalar S>
std::string why_not_set(const Operator<S>& op, const ScaledModel<S>& residual) {
  if (!op.template as<LinearOperator<S>>()) return "needs a linear operator";
  if (residual.model && !residual.model->template as<QuadraticModel<S>>())
    return "needs a quadratic weight on the residual";
  return {};
}

template <Scalar S>
std::string why_not(const Subproblem<S>& problem, bool norms) {
  std::string why = why_not_set(*problem.op, problem.residual);
  bool has_objective = !problem.terms.empty() || problem.residual.model || problem.fit.lambda > 0;
  for (const MeasurementSet<S>& set : problem.sets) {
    if (why.empty()) why = why_not_set(*set.op, set.residual);
    has_objective = has_objective || set.residual.model || set.fit.lambda > 0;
  }
  if (why.empty() && !has_objective) why = "needs at least one term";
  return why.empty() ? why_not_terms(problem, norms) : why;
}

/// Sets the first stiffnesses, and takes up the last step's point and multipliers if it has them.
template <Scalar S>
Point<S> first_point(Composite<S>& composite, const StepResult<S>& last, Matrix<S> x) {
  std::vector<Block<S>>& blocks = composite.blocks;
  std::vector<Shape> shapes{last.x.shape()};
  for (const Block<S>& block : blocks) shapes.push_back(block.map->output());
  const bool factorises = composite.method().factorises();
  const bool resumes = last.remembers(shapes);
  Point<S> point{resumes ? last.memory.front() : std::move(x)};
  const double curvature = composite.mean_curvature();
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    Block<S>& block = blocks[i];
    block.stiffness = (factorises && resumes ? 100 : 3) * curvature / block.map->mean_gram();
    // A ball is curved, so Newton's method is quick only near the stiffness of its own multiplier.
    if (const double radius = block.radius.value_or(0);
        resumes && radius > 0 && !last.memory[i + 1].isZero(0))
      block.stiffness = 3 * last.memory[i + 1].norm() / radius;
    Matrix<S>& sum = point.sums.emplace_back(block.image(point.x));
    if (resumes) add_scaled<S>(sum, 1 / block.stiffness, last.memory[i + 1]);
  }
  return point;
}

/// Rounds of growing stiffness.
template <Scalar S>
StepResult<S> minimise_with_blocks(Composite<S>& composite, const Subproblem<S>& problem,
                                   const StepResult<S>& last, Matrix<S> x, const CgLimits& limits) {
  std::vector<Block<S>>& blocks = composite.blocks;
  const bool factorises = composite.method().factorises();
  Point<S> point = first_point(composite, last, std::move(x));
  const double goal = factorises ? std::clamp(1e-4 * problem.change, 1e-14, 1e-8)
                                 : std::clamp(0.03 * problem.change, 1e-14, 1e-3);
  StepResult<S> result;
  Round round;
  for (int taken = 0; taken < (factorises ? 30 : 2) && round.residual > goal; ++taken) {
    for (std::size_t i = 0; i < blocks.size() && taken > 0 && taken < 6; ++i)
      stiffen(blocks[i], point.sums[i], factorises ? 5 : 2);
    round = newton_round(composite, composite.method(), point, goal, limits);
    result.inner_iterations += round.steps;
  }
  if (round.residual > std::max(1e-6, 100 * problem.tolerance) || !round.solved) {
    result.shortfall =
        fmt::format("ended {:.2g} from the fits and constraints{}", round.residual,
                    composite.may_be_empty() ? ", which may contradict each other" : "");
  }
  result.memory.push_back(point.x);
  for (std::size_t i = 0; i < blocks.size(); ++i)
    result.memory.push_back(blocks[i].stiffness * blocks[i].excess(point.sums[i]));
  composite.project(point.x, true);
  result.x = Iterate<S>(std::move(point.x));
  return result;
}

template <Scalar S>
StepResult<S> minimise_quadratic(const Composite<S>& composite, Matrix<S> x,
                                 const CgLimits& limits) {
  CgResult<S> move = composite.newton_step(composite.gradient(x), {},
                                           composite.inverse(composite.method(), {}), limits);
  StepResult<S> result{.x = Iterate<S>(Matrix<S>(x + move.x)), .inner_iterations = move.steps};
  if (!move.converged && !composite.method().factorises() && move.x.norm() > 1e-14 * x.norm())
    result.shortfall = fmt::format("reached max_steps = {} in its last solve", limits.max_steps);
  return result;
}

template <Scalar S>
StepResult<S> minimise_norms(const Subproblem<S>& problem, const StepResult<S>& last,
                             const SplittingOptions& options) {
  const bool is_noisy = problem.residual.model || problem.fit.lambda + problem.fit.radius > 0;
  const Goal goal{options.tolerance, problem.tolerance, is_noisy, problem.limit >= Limit::convex,
                  options.max_steps};
  if constexpr (!is_complex<S>) {
    struct Kept {
      std::shared_ptr<const Lowered> lowered;
      std::shared_ptr<const void> groundwork;
    };
    // An exact fit keeps the bits of its measurements.
    if (is_noisy && goal.in_rounds) {
      const Kept kept = last.cache ? *std::static_pointer_cast<const Kept>(last.cache)
                                   : Kept{std::make_shared<Lowered>(problem)};
      const Subproblem<S> own = kept.lowered->form_of(problem);
      Composite<S> composite(own, true, kept.groundwork);
      std::optional<StepResult<S>> result = minimise_directly(composite, last, goal);
      if (!result) return last;
      if (kept.lowered->level != 0)
        result->x = Iterate<S>(kept.lowered->raised(result->x.dense(), problem));
      result->cache = std::make_shared<const Kept>(Kept{kept.lowered, result->cache});
      return std::move(*result);
    }
  }
  Composite<S> composite(problem, true, last.cache);
  std::optional<StepResult<S>> result = minimise_directly(composite, last, goal);
  if (!result) return last;
  return std::move(*result);
}

}  // namespace
}  // namespace splitting

template <Scalar S>
Assessment assess_splitting(const Subproblem<S>& problem, const SplittingOptions& options) {
  if (std::string why = splitting::why_not(problem, options.norms); !why.empty()) return {why};
  if (problem.op->shard().is_shared()) return {"cannot be shared between processes"};
  const double n = problem.op->shape().size();
  constexpr double most_entries = 5e8;
  if (n > most_entries) return {.flops = 1e3 * n, .bytes = 30 * sizeof(S) * n};
  splitting::Composite<S> composite(problem, options.norms);
  double numbers = 12 * n;
  for (const splitting::Block<S>& block : composite.blocks)
    numbers += 8.0 * block.map->output().size();
  double flops = composite.product_flops() + composite.proximal_flops();
  if (options.norms) {
    // Squares alone are their own model, which one step of any other solver minimises.
    if (composite.blocks.empty()) return {.flops = HUGE_VAL, .bytes = sizeof(S) * numbers};
    // A limit takes about as many iterations of ADMM as IRLS takes of its own. So does each model.
    return {.flops = (problem.limit >= Limit::convex ? 1 : 1e3) * (flops + 100 * n),
            .bytes = sizeof(S) * numbers};
  }
  composite.plan_for_weights(options.factorise, false);
  const splitting::Method& method = composite.method();
  const double steps = method.factorises() ? 3 : 30;
  flops = (composite.blocks.empty() ? 1 : 20) *
          (method.flops + steps * (flops + 16 * n * problem.expected_rank));
  return {.flops = flops, .bytes = sizeof(S) * numbers + sizeof(double) * method.numbers};
}

template <Scalar S>
StepResult<S> solve_by_splitting(const Subproblem<S>& problem, const StepResult<S>& last,
                                 const SplittingOptions& options) {
  if (options.norms) return splitting::minimise_norms(problem, last, options);
  splitting::Composite<S> composite(problem, false, last.cache);
  composite.plan_for_weights(options.factorise, true);
  Matrix<S> x = last.x.is_whole() ? last.x.dense() : composite.guess();
  if (last.x.is_whole() && !last.cache) x = composite.pinned(std::move(x));
  const CgLimits limits = composite.method().factorises()
                              ? CgLimits{.reduction = 1e-8, .max_steps = 10}
                              : options.inner;
  StepResult<S> result =
      composite.blocks.empty()
          ? splitting::minimise_quadratic(composite, std::move(x), limits)
          : splitting::minimise_with_blocks(composite, problem, last, std::move(x), limits);
  result.cache = composite.cache();
  return result;
}

template Assessment assess_splitting(const Subproblem<double>&, const SplittingOptions&);
template Assessment assess_splitting(const Subproblem<Complex>&, const SplittingOptions&);
template StepResult<double> solve_by_splitting(const Subproblem<double>&, const StepResult<double>&,
                                               const SplittingOptions&);
template StepResult<Complex> solve_by_splitting(const Subproblem<Complex>&,
                                                const StepResult<Complex>&,
                                                const SplittingOptions&);

}  // namespace irls
