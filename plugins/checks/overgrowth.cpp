#include "counting.hpp"
#include "irls/kit/operator_forms.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Overgrowth final : public Check<S> {
 public:
  explicit Overgrowth(const Parameters& parameters) : limit_(parameters.real("limit")) {}

  /// The minimum of a convex problem is the answer, whatever its size.
  bool applies(const CheckedProblem<S>& problem) const override {
    const auto seeks_rank = [](const CheckedTerm<S>& term) {
      return !term.on_residual && term.regulariser->structure() == Structure::singular_values;
    };
    return !problem.is_convex && !problem.has_sets && !problem.has_constraints &&
           problem.op->template as<LinearOperator<S>>() &&
           std::ranges::any_of(problem.terms, seeks_rank);
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    if (!result.at_rest) return std::nullopt;
    const double ratio = norm_of(result.x) / suggested_norm(*problem.op);
    if (!(ratio > limit_)) return std::nullopt;
    return Objection{
        ratio, limit_,
        fmt::format("the result is {:.2g} times as large as the data suggests, so it "
                    "may have grown where no measurement holds it. Give a lower rank, more "
                    "measurements or bounds",
                    ratio),
        is_overdetermined(problem, result) ? Objection::Severity::warning
                                           : Objection::Severity::fault};
  }

 private:
  /// With twice as many measurements as free numbers, a large result can well be right.
  static bool is_overdetermined(const CheckedProblem<S>& problem, const AttemptResult<S>& result) {
    const Magnitudes<S>& at = *result.magnitudes.front();
    // A Hermitian matrix has half as many.
    const auto* sees = problem.op->template as<SeesHermitianPart>();
    return problem.op->shard().team().sum(problem.op->size()) >
           (sees && sees->is_hermitian() ? 1 : 2) *
               freedom_of(at.structure, at.shape, result.active.front());
  }

  /// A sparse part lies on the data, and is left out.
  static double norm_of(const Iterate<S>& x) {
    if (x.is_whole()) return x.dense().norm();
    return std::sqrt(low_rank_squares(x));
  }

  /// That of an X whose unseen part is like the part that was measured.
  static double suggested_norm(const Operator<S>& op) {
    const auto* weighted = op.template as<HasWeightedForm<S>>();
    const Operator<S>& plain = weighted ? *weighted->plain() : op;
    const double seen = plain.shard().team().sum(plain.size()) / plain.shape().size();
    return plain.norm_of(plain.measurements()) / std::sqrt(std::min(seen, 1.0) * gain_of(plain));
  }

  double limit_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Overgrowth>(
      {.name = "overgrowth",
       .summary = "A result of low rank is not far larger than its measurements suggest.",
       .parameters = {checks::threshold(
           "limit", 5, "Its norm over that of an X whose unseen part is like the rest.")}});
}
