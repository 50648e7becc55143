#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class ExactFit final : public Check<S> {
 public:
  explicit ExactFit(const Parameters& parameters)
      : limit_(parameters.real("limit")), descent_limit_(parameters.real("descent_limit")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    return problem.fit.type == Fit::Type::exact && problem.op->template as<LinearOperator<S>>();
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const bool descends = result.solves == Solves::descent;
    const double limit = std::max(descends ? descent_limit_ : limit_, 10 * problem.tolerance);
    if (!result.at_rest || result.residual <= limit) return std::nullopt;
    return Objection{
        result.residual, limit,
        fmt::format("X came to rest at a relative residual of {:.2g}, which is no exact fit. {}",
                    result.residual,
                    descends ? "Use another step, a higher rank or a fit that allows for noise"
                             : "If the data and the terms leave a part of X free, add bounds or a "
                               "small term on X itself")};
  }

 private:
  double limit_;
  double descent_limit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<ExactFit>(
      {.name = "exact-fit",
       .summary = "Under an exact fit, A(X) is y.",
       .parameters = {
           checks::threshold("limit", 1e-3,
                             "The greatest relative residual, or ten times `stop.tolerance` if "
                             "that is more."),
           checks::threshold("descent_limit", 1e-8,
                             "The same after a step that only descends, whose residual is the "
                             "measure of its error.")}});
}
