#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class NearOrder final : public Check<S> {
 public:
  explicit NearOrder(const Parameters& parameters)
      : limit_(parameters.real("limit")), exact_limit_(parameters.real("exact_limit")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    const Operator<S>& op = *problem.op;
    const bool is_given = problem.fit.type == Fit::Type::exact &&
                          op.shard().team().sum(op.size()) >= op.shape().size();
    return !problem.is_convex && !is_given && std::ranges::any_of(problem.terms, states_order);
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    for (std::size_t i = 0; i < problem.terms.size() && result.at_rest; ++i) {
      if (!states_order(problem.terms[i])) continue;
      const TermView& view = result.views[i];
      const Index order = view.order.value_or(0);
      const double share = view.largest(order) / view.largest();
      const bool is_rank = result.magnitudes[i]->structure == Structure::singular_values;
      // A rank on X alone has other checks, which can tell noise from a local minimum.
      const bool must_vanish = is_rank && problem.fit.type == Fit::Type::exact &&
                               (problem.terms.size() > 1 || problem.terms[i].has_transform);
      const double limit = must_vanish ? std::max(exact_limit_, 100 * problem.tolerance) : limit_;
      if (!(share > limit)) continue;
      return Objection{
          share, limit,
          fmt::format("term {} is far from its {} of {}: the next magnitude is {:.2g} of the "
                      "largest. This is a local minimum, or there are too few measurements, or the "
                      "data has a higher order, or more noise than the fit allows",
                      i, is_rank ? "rank" : "order", order, share)};
    }
    return std::nullopt;
  }

 private:
  static bool states_order(const CheckedTerm<S>& term) {
    return !term.on_residual && term.smoothing->order().value_or(0) > 0 &&
           term.smoothing->floor() == 0 && term.regulariser->exponent() < 1 &&
           !term.regulariser->has_kink();
  }

  double limit_;
  double exact_limit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<NearOrder>(
      {.name = "near-order",
       .summary = "Each term that states an order, on X or on a transform, has come near it.",
       .parameters = {
           checks::threshold("limit", 0.1,
                             "The greatest magnitude beyond the order, over the largest."),
           checks::threshold(
               "exact_limit", 1e-5,
               "The same for a rank on a transform or beside other terms, under an exact fit.")}});
}
