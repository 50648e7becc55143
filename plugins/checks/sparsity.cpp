#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Sparsity final : public Check<S> {
 public:
  explicit Sparsity(const Parameters& parameters)
      : limit_(parameters.real("limit")), open_limit_(parameters.real("open_limit")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    if (problem.fit.type != Fit::Type::exact || problem.terms.size() != 1) return false;
    const CheckedTerm<S>& term = problem.terms.front();
    // An order that is not reached holds ε up, so even a convex result is then not the limit's.
    return term.regulariser->structure() != Structure::singular_values &&
           (term.smoothing->order() || (term.has_transform && !problem.is_convex));
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const TermView& view = result.views.front();
    const RealVector& values = result.magnitudes.front()->values;
    const double below = (values.array() <= view.epsilon).select(values, 0).maxCoeff();
    const double share = (view.order ? view.largest(*view.order) : below) / view.largest();
    const double limit = std::max(view.order ? limit_ : open_limit_, 1e3 * problem.tolerance);
    if (!(share > limit)) return std::nullopt;
    return Objection{
        share, limit,
        view.order
            ? fmt::format("the result has more than {} nonzero parts, and the next is {:.2g} of "
                          "the largest. The data has noise or a higher order, or else this is a "
                          "local minimum",
                          *view.order, share)
            : fmt::format("the transform of the result is not sparse: its parts below ε reach "
                          "{:.2g} of the largest. The data has noise or fine detail, or there are "
                          "too few measurements",
                          share),
        Objection::Severity::warning};
  }

 private:
  double limit_;
  double open_limit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Sparsity>(
      {.name = "sparsity",
       .summary = "Warns if an exact fit is not as sparse as it was asked to be.",
       .parameters = {
           checks::threshold("limit", 1e-6,
                             "The greatest magnitude beyond the stated order, over the largest."),
           checks::threshold("open_limit", 1e-5,
                             "With no order, the same for the magnitudes below ε.")}});
}
