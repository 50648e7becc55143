
#include "irls/plugin.hpp"
#include "tangent_step.hpp"

namespace {

using namespace irls;

template <Scalar S>
class TangentCg final : public Step<S> {
 public:
  explicit TangentCg(const Parameters& parameters)
      : limits_{.reduction = parameters.real("tolerance"),
                .max_steps = parameters.integer("max_steps")} {}

  Assessment assess(const Subproblem<S>& problem) const override {
    if (std::string why = problem.why_not_least_squares(); !why.empty()) return {why};
    if (!problem.op->template as<SamplesEntries>())
      return {"needs an operator that samples entries"};
    if (!problem.tangent_form()) return {"needs a single term whose weight has a tangent form"};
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
       .parameters = {{.name = "tolerance",
                       .range = Range::at_least(0).below(1),
                       .fallback = 1e-7,
                       .help = "Each solve starts from the iterate, and stops when its residual "
                               "has fallen by this factor."},
                      {.name = "max_steps",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1),
                       .fallback = 1000,
                       .help = "The most products in one solve."}}});
}
