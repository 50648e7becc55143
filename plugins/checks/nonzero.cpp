#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Nonzero final : public Check<S> {
 public:
  explicit Nonzero(const Parameters& parameters) : limit_(parameters.real("limit")) {}

  /// A penalty that rises more steeply than |t| makes 0 a local minimum whatever the data says.
  bool applies(const CheckedProblem<S>& problem) const override {
    const auto is_steep = [](const CheckedTerm<S>& term) {
      return !term.on_residual && !term.regulariser->has_kink() && term.regulariser->exponent() < 1;
    };
    return !problem.is_convex && problem.op->template as<LinearOperator<S>>() &&
           (problem.fit.type == Fit::Type::robust || problem.fit.lambda > 0) &&
           std::ranges::any_of(problem.terms, is_steep);
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    if (std::abs(result.residual - 1) > limit_) return std::nullopt;
    const Operator<S>& op = *problem.op;
    const double share =
        op.norm_of(op.residual(result.x) + op.measurements()) / op.norm_of(op.measurements());
    if (!(share < limit_)) return std::nullopt;
    return Objection{
        share, limit_,
        problem.fit.type == Fit::Type::robust
            ? "the result is zero, and every measurement counts as an outlier. Lower the term's ε "
              "faster than the fit's, as the rules `order` and `quantile` do"
            : "the result is zero, which is a local minimum of this penalty whatever the data is. "
              "Lower `fit.lambda`, or give ε a floor"};
  }

 private:
  double limit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Nonzero>(
      {.name = "nonzero",
       .summary = "A penalty that is not convex has not pulled all of X to zero.",
       .parameters = {checks::threshold("limit", 1e-6, "The least ‖A(X)‖ / ‖y‖.")}});
}
