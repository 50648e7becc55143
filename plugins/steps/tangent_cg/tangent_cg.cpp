#include "bounded.hpp"
#include "irls/plugin/plugin.hpp"
#include "tangent_step.hpp"

namespace {

using namespace irls;

template <Scalar S>
class TangentCg final : public Step<S> {
 public:
  explicit TangentCg(const Parameters& parameters)
      : limits_(CgLimits::from(parameters)), adaptive_(parameters.flag("adaptive")) {}

  Assessment assess(const Subproblem<S>& problem) const override {
    Subproblem<S> free = problem;
    if (entry_bounds(problem)) free.constraints.clear();
    if (std::string why = free.why_not_completion(); !why.empty()) return {why};
    const double m = problem.op->size();
    const double k = problem.expected_rank;
    const Shape shape = problem.op->shape();
    const Shape own = problem.op->shard().own(shape);
    const double lines = own.rows + own.cols;
    const double gathered = own == shape ? 0 : 4 * shape.rows * k;
    constexpr double typical_steps = 40;
    const double scan = problem.constraints.empty() ? 0 : (40 + 2 * k) * shape.size();
    return {.flops = scan + 4 * m * k * k + lines * k * k * k +
                     typical_steps * (20 * m * k + 10 * lines * k * k + 1e5),
            .bytes = sizeof(S) * (4 * m + 14 * lines * k + gathered) +
                     (is_complex<S> ? 16 : 2) * lines * k * k};
  }

  bool takes_shards(const Subproblem<S>& problem) const override {
    return problem.constraints.empty();
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    CgLimits limits = limits_;
    if (adaptive_) limits.reduction = forcing_term(problem);
    // A rough correction loses nothing in single precision. Nor does its right-hand side, while the
    // iterate's moves and ε are far above what that rounds.
    if (limits.reduction < roughest_in_double) return solve_in<S, S>(problem, last, limits);
    const RealMatrix& factors = problem.tangent_form()->core;
    const bool rough = adaptive_ && problem.change > 1e-3 && (factors.array() > 1e-8).all();
    return rough ? solve_in<SingleOf<S>, SingleOf<S>>(problem, last, limits)
                 : solve_in<SingleOf<S>, S>(problem, last, limits);
  }

 private:
  static constexpr double roughest_in_double = 1e-3;

  template <class T, class Exact>
  static StepResult<S> solve_in(const Subproblem<S>& problem, const StepResult<S>& last,
                                const CgLimits& limits) {
    if constexpr (!is_complex<S>) {
      if (!problem.constraints.empty() && problem.tangent_form()->rank() > 0) {
        const BoundedSamples all(problem, last.memory);
        StepResult<S> result = solve_tangent_step<T, Exact, S>(
            all.pattern, all.values, *problem.tangent_form(), all.weights, limits);
        result.memory.push_back(all.memory(result.x.sparse()));
        return result;
      }
    }
    return solve_tangent_step<T, Exact>(problem, limits);
  }

  /// How far the residual should fall. A rough solve does while the subspaces are still being
  /// found, and the more so the more samples there are, since these bound the system's condition.
  /// Once every weighted direction stands far above ε, the loop converges as fast as its solves.
  double forcing_term(const Subproblem<S>& problem) const {
    const TangentForm<S>& form = *problem.tangent_form();
    const Shape shape = problem.op->shape();
    const double k = form.rank();
    const double samples = problem.op->shard().team().sum(problem.op->size());
    const double crowding = std::min(1.0, k * (shape.rows + shape.cols - k) / samples);
    // Below about twice the degrees of freedom, rough solves cost some recoveries.
    const double allowed =
        crowding < 0.45 ? std::min(0.25, 1.3 * std::pow(1 - std::sqrt(crowding), 2)) : 0;
    const double loosest = std::max(limits_.reduction, allowed);
    // Directions within a factor 2 of ε come and go with the noise.
    double softest = 0;
    for (const double factor : RealVector(form.core.diagonal()))
      softest = factor < 0.25 ? std::max(softest, factor) : softest;
    const double density = samples / shape.size();
    const double wanted =
        softest > 0 ? std::max(std::sqrt(softest / density), 3 * problem.change) : 1;
    return std::clamp(wanted, std::max(roughest_in_double, loosest * loosest * loosest / 4),
                      loosest);
  }

  CgLimits limits_;
  bool adaptive_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<Parameter> parameters = CgLimits::declare();
  parameters.push_back({.name = "adaptive",
                        .type = Parameter::Type::flag,
                        .fallback = false,
                        .help = "Solve more roughly than `tolerance` while many samples allow it, "
                                "and more tightly near the solution."});
  plugins.add<TangentCg>(
      {.name = "tangent-cg",
       .summary = "Preconditioned conjugate gradients on the tangent space, for completion at "
                  "scale. It never forms the matrix.",
       .parameters = parameters});
}
