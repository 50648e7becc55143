#include "irls/kit/operator_forms.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Pcg final : public Step<S> {
 public:
  explicit Pcg(const Parameters& parameters) : options_{.inner = CgLimits::from(parameters)} {}

  bool takes_sets() const override { return true; }

  Assessment assess(const Subproblem<S>& problem) const override {
    Assessment assessment = assess_splitting(problem, options_);
    // On X itself, the weights spread without bound as ε falls. Its preconditioner follows that
    // only for diagonal weights and through a sparse form, and it otherwise takes far more steps.
    const bool is_sparse =
        problem.op->template as<HasSparseForm<S>>() && !sampled_pattern(*problem.op);
    if (!problem.has_transforms() && !needs_splitting(problem))
      assessment.flops *= !is_sparse ? 1e3 : problem.expected_rank > 0 ? 10 : 1;
    return assessment;
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    return solve_by_splitting(problem, last, options_);
  }

 private:
  SplittingOptions options_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<Parameter> parameters = CgLimits::declare();
  parameters.front().fallback = 0.15;
  parameters.back().fallback = 300;
  plugins.add<Pcg>(
      {.name = "pcg",
       .summary = "Preconditioned conjugate gradients on X, for terms on transforms, bounds and "
                  "several sets of measurements. It factorises equations that are banded or small, "
                  "and filters those that are diagonal in Fourier space.",
       .parameters = parameters});
}
