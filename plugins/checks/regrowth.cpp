#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Regrowth final : public Check<S> {
 public:
  explicit Regrowth(const Parameters& parameters)
      : factor_(parameters.real("factor")), negligible_(parameters.real("negligible")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    return checks::has_local_minima(problem) && problem.terms.front().smoothing->order();
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const TermView& view = result.views.front();
    if (view.epsilon > negligible_ * view.largest()) return std::nullopt;
    const double next = view.largest(view.order.value_or(0));
    const double higher = factor_ * view.epsilon;
    const double limit =
        std::max(higher, std::max(negligible_, 1e3 * problem.tolerance) * view.largest());
    // A rule that would lower a higher ε again does not show that they were ever small.
    if (!(next > limit) || checks::epsilon_after(higher, problem, result, 0) < higher)
      return std::nullopt;
    return Objection{next, limit,
                     fmt::format("the part of X beyond its order grew to {:.2g} after ε had fallen "
                                 "to {:.2g}, as when a step loses its accuracy to rounding. Use "
                                 "another step or weight, or a larger `stop.tolerance`",
                                 next, view.epsilon)};
  }

 private:
  double factor_;
  double negligible_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Regrowth>(
      {.name = "regrowth",
       .summary = "The magnitudes beyond a stated order have not grown back after they vanished.",
       .parameters = {checks::threshold("factor", 100, "They may be this multiple of ε."),
                      checks::threshold("negligible", 1e-6,
                                        "The share of the largest magnitude that counts as 0.")}});
}
