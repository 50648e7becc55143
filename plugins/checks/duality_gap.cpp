#include <cmath>

#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class DualityGap final : public Check<S> {
 public:
  explicit DualityGap(const Parameters& parameters)
      : limit_(parameters.real("limit")), trusts_simple_(parameters.flag("trust_simple")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    return problem.is_convex && !problem.balances_itself;
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    if (!result.at_rest) return std::nullopt;
    const double limit = std::max(limit_, std::sqrt(problem.tolerance));
    if (!result.gap) return without_gap(problem, limit);
    // A step that solves the limit has held its gap to a tolerance of its own.
    if (*result.gap <= limit || result.solves == Solves::limit) return std::nullopt;
    if (trusts_simple_ && is_simple(problem, result))
      return Objection{*result.gap, limit, "", Objection::Severity::retry};
    return Objection{
        *result.gap, limit,
        fmt::format("X ended with a duality gap of {:.2g}, above the {:.2g} of a minimum. Let ε "
                    "fall more slowly or give it a floor, or allow further attempts with "
                    "`stop.rescue` and `stop.stages`",
                    *result.gap, limit)};
  }

 private:
  static Objection without_gap(const CheckedProblem<S>& problem, double limit) {
    if (problem.can_form_x) {
      return {HUGE_VAL, limit,
              "the step gives no duality gap, so nothing shows that X is the minimum. Use another "
              "step, or leave `duality-gap` out of `check`"};
    }
    return {HUGE_VAL, limit,
            "X is too large, or shared between processes, for its duality gap to be found. It has "
            "come to rest, but nothing proves that it is the minimum",
            Objection::Severity::warning};
  }

  static bool is_simple(const CheckedProblem<S>& problem, const AttemptResult<S>& result) {
    const Index measurements = problem.op->size();
    return checks::is_countable(problem) &&
           checks::free_numbers(problem, result).value_or(measurements) < measurements;
  }

  double limit_;
  bool trusts_simple_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<DualityGap>(
      {.name = "duality-gap",
       .summary = "A convex objective is provably near its minimum.",
       .parameters = {
           checks::threshold("limit", 1e-6,
                             "The greatest gap over the objective, or the root of "
                             "`stop.tolerance` if that is more."),
           {.name = "trust_simple",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "If no attempt closes the gap, accept a result that has fewer free numbers "
                    "than there are measurements. The gap is only a bound, and is loose where ε "
                    "falls fast. It is the default under `stop.rescue = false`."}}});
}
