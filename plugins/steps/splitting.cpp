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
           "The limit of any convex terms under any constraints, on their proximal maps: ADMM, and "
           "Newton steps once those are the quicker.",
       .parameters = {
           {.name = "tolerance",
            .range = Range::above(0).below(1),
            .optional = true,
            .help =
                "On the duality gap over the objective. By default it is 1e-9 for up to 1000 "
                "unknowns and for signals of up to 20,000. Beyond, it is 5e-5, or 1e-6 under an "
                "exact fit. A larger `stop.tolerance` raises it too."}}});
}
