
#include "irls/plugin.hpp"
#include "tangent_step.hpp"

namespace {

using namespace irls;

template <Scalar S>
class TangentCg final : public Step<S> {
 public:
  explicit TangentCg(const Parameters& parameters) : limits_(CgLimits::from(parameters)) {}

  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_completion(); !why.empty()) return {why};
    const double m = problem.op->size();
    const double k = problem.expected_rank;
    const double lines = problem.op->shape().rows + problem.op->shape().cols;
    constexpr double typical_steps = 40;
    return {
        .flops = 4 * m * k * k + lines * k * k * k +
                 typical_steps * (20 * m * k + 10 * lines * k * k + 1e5),
        .bytes = sizeof(S) * (4 * m + 14 * lines * k) + (is_complex<S> ? 16 : 2) * lines * k * k};
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& /*last*/) const override {
    // The residual is always exact, so a rough correction loses nothing in single precision.
    constexpr double rough = 1e-3;
    return limits_.reduction >= rough ? solve_tangent_step<SingleOf<S>>(problem, limits_)
                                      : solve_tangent_step<S>(problem, limits_);
  }

 private:
  CgLimits limits_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<TangentCg>(
      {.name = "tangent-cg",
       .summary = "Preconditioned conjugate gradients on the tangent space, for completion at "
                  "scale. It never forms the matrix.",
       .parameters = CgLimits::declare()});
}
