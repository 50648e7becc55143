#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class FreeNumbers final : public Check<S> {
 public:
  explicit FreeNumbers(const Parameters& parameters)
      : robust_share_(parameters.real("robust_share")) {}

  /// With an order and an exact fit, the user has said how many numbers are free.
  bool applies(const CheckedProblem<S>& problem) const override {
    return checks::has_local_minima(problem) &&
           (has_parts(problem) || !problem.terms.front().smoothing->order());
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const Index freedom = checks::free_numbers(problem, result).value_or(0);
    const double limit = (has_parts(problem) ? robust_share_ : 1) * problem.op->size();
    if (freedom < limit) return std::nullopt;
    return Objection{
        static_cast<double>(freedom), limit,
        fmt::format("the result has {} free numbers for {} measurements, so it would fit any data. "
                    "This is a local minimum, or there are too few measurements, or they have "
                    "noise, which needs a `ball` fit or a floor under ε",
                    freedom, problem.op->size())};
  }

 private:
  /// Whether outliers or a second component can take up whatever the first term leaves.
  static bool has_parts(const CheckedProblem<S>& problem) {
    return problem.fit.type == Fit::Type::robust || problem.op->template as<SumsComponents<S>>();
  }

  double robust_share_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<FreeNumbers>(
      {.name = "free-numbers",
       .summary = "It takes fewer numbers to give the result, with its outliers, than there are "
                  "measurements.",
       .parameters = {checks::threshold(
           "robust_share", 0.95,
           "Under a robust fit, or for a sum of components, they must be below this share of the "
           "measurements, since the choice of the outliers makes up for the rest.")}});
}
