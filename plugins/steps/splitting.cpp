#include "irls/kit/splitting.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Splitting final : public Step<S> {
 public:
  explicit Splitting(const Parameters& parameters) {
    if (parameters.has("tolerance")) options_.tolerance = parameters.real("tolerance");
  }

  bool takes_sets() const override { return true; }

  Solves solves(Fit::Type /*fit*/, Limit limit) const override {
    return limit >= Limit::convex ? Solves::limit : Solves::model;
  }

  /// Its multipliers say more than a start could, and it sets them from the data.
  std::vector<std::string> ignored_keys(Solves what) const override {
    std::vector<std::string> keys = Step<S>::ignored_keys(what);
    if (what == Solves::limit) keys.emplace_back("start");
    return keys;
  }

  Assessment assess(const Subproblem<S>& problem) const override {
    return assess_splitting(problem, options_);
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    return solve_by_splitting(problem, last, options_);
  }

 private:
  SplittingOptions options_{.norms = true};
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Splitting>(
      {.name = "splitting",
       .summary =
           "The limit of terms with p = 1 as ε falls to 0, by an augmented Lagrangian: Newton "
           "steps where the equations are banded or small, and ADMM elsewhere.",
       .parameters = {
           {.name = "tolerance",
            .range = Range::above(0).below(1),
            .optional = true,
            .help = "On the relative residual of the conditions of a minimum. By default "
                    "it is 1e-9, and rises for ADMM on over 300 unknowns to at most 1e-5, "
                    "or 2e-7 under an exact fit. A larger `stop.tolerance` raises it too."}}});
}
