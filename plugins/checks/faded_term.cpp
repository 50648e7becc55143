#include "counting.hpp"

namespace {

using namespace irls;

/// A normalised convex term pulls on X with at most its scale times its ε.
template <Scalar S>
class FadedTerm final : public Check<S> {
 public:
  explicit FadedTerm(const Parameters& parameters) : limit_(parameters.real("limit")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    return problem.balances_itself && std::ranges::any_of(problem.terms, can_fade);
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const auto pull = [&](std::size_t i) {
      return problem.terms[i].scale * result.views[i].epsilon;
    };
    for (std::size_t i = 0; i < problem.terms.size(); ++i) {
      const double share = result.views[i].epsilon / result.views[i].largest();
      if (!can_fade(problem.terms[i]) || !(share < limit_)) continue;
      bool is_outweighed = problem.fit.lambda > 0 ||
                           (problem.fit.type == Fit::Type::robust && result.residual < limit_);
      for (std::size_t other = 0; other < problem.terms.size(); ++other)
        is_outweighed |= !problem.terms[other].normalised || pull(i) < limit_ * pull(other);
      if (!is_outweighed) continue;
      const std::string key = problem.terms[i].on_residual ? "fit" : fmt::format("term.{}", i);
      return Objection{share, limit_,
                       fmt::format("`{0}` has faded out, because it is normalised and its ε fell "
                                   "to {1:.2g} of its largest magnitude. Set `{0}.normalised = "
                                   "false`, or give ε a floor",
                                   key, share),
                       Objection::Severity::warning};
    }
    return std::nullopt;
  }

 private:
  static bool can_fade(const CheckedTerm<S>& term) {
    return term.normalised && term.regulariser->is_convex() && term.regulariser->exponent() < 2;
  }

  double limit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<FadedTerm>(
      {.name = "faded-term",
       .summary = "Warns if a normalised convex term has lost its pull as its ε fell.",
       .parameters = {checks::threshold(
           "limit", 1e-4,
           "A term has faded if its ε is below this share of its largest magnitude, while the fit "
           "or another term has kept its pull.")}});
}
