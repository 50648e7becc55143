// Noise has no direction that stands out, but a part of X that was not found has. The signs of the
// misfit are compared with the same signs flipped at random, which are white whatever the operator.
#include "counting.hpp"
#include "irls/base/random.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/dense.hpp"

namespace {

using namespace irls;

template <Scalar S>
class WhiteMisfit final : public Check<S> {
 public:
  explicit WhiteMisfit(const Parameters& parameters)
      : limit_(parameters.real("limit")), alike_(parameters.real("alike")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    return problem.settles || problem.fit.type == Fit::Type::learned;
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    if (!result.at_rest || result.residual <= std::max(1e-7, 10 * problem.tolerance))
      return std::nullopt;
    // A settled result has `rank-misfit` for this.
    if (!problem.settles && problem.op->shard().team().sum(problem.op->size()) < fewest_signs) {
      return Objection{result.residual, 0,
                       fmt::format("the result misses the data by {:.2g} of its norm. So few cells "
                                   "cannot show whether that is noise or a local minimum",
                                   result.residual),
                       Objection::Severity::retry};
    }
    Vector<S> signs = problem.op->residual(result.x).cwiseSign();
    const double own = top_value(problem, signs);
    if (own <= limit_ * least_white_value(problem)) return std::nullopt;
    Random random(1, problem.op->shard().team().index());
    for (S& sign : signs) sign *= random.uniform() < 0.5 ? -1.0 : 1.0;
    if (!(own > limit_ * top_value(problem, signs))) return std::nullopt;

    // Only a step that has searched beyond the rank can show that the rank is too low.
    const std::optional<Index> rank = result.views.front().order;
    const auto agrees = [&](double other) { return result.residual < alike_ * other; };
    const bool is_confirmed = result.solves != Solves::descent &&
                              (result.earlier.size() > 1 || is_well_sampled(problem, result)) &&
                              std::ranges::all_of(result.earlier, agrees);
    return Objection{
        result.residual, 0,
        fmt::format("what {} leaves of the data, {:.2g} of its norm, has a pattern and is not "
                    "only noise. The data has a higher rank, or else this is a local minimum",
                    rank ? fmt::format("rank {}", *rank) : "this rank", result.residual),
        is_confirmed ? Objection::Severity::warning : Objection::Severity::retry};
  }

 private:
  static constexpr Index fewest_signs = 100;

  static bool is_well_sampled(const CheckedProblem<S>& problem, const AttemptResult<S>& result) {
    const Magnitudes<S>& at = *result.magnitudes.front();
    const Index rank = result.views.front().order.value_or(0);
    return !problem.terms.front().has_transform && result.active.front() >= rank &&
           problem.op->shard().team().sum(problem.op->size()) >
               3 * freedom_of(at.structure, at.shape, rank);
  }

  /// What top_value() gives at the least for random signs, where that is known: on cells that are
  /// spread evenly, and for a few power steps.
  static double least_white_value(const CheckedProblem<S>& problem) {
    const Operator<S>& op = *problem.op;
    if (!sampled_pattern(op) || problem.terms.front().transform) return 0;
    const double cells = op.shard().team().sum(op.size());
    return 0.8 * (std::sqrt(cells / op.shape().rows) + std::sqrt(cells / op.shape().cols));
  }

  /// About the largest singular value of what the term would see of A*(z).
  static double top_value(const CheckedProblem<S>& problem, const Vector<S>& z) {
    const Operator<S>& op = *problem.op;
    const Shape own = op.shard().own(op.shape());
    const Transform<S>* transform = problem.terms.front().transform;
    if (const auto pattern = sampled_pattern(op); pattern && !transform) {
      const Iterate<S> sparse(Matrix<S>(own.rows, 0), Matrix<S>(own.cols, 0), pattern, z);
      return top_value(sparse, own.cols, op.shard().team(), Precision::single);
    }
    Matrix<S> back = op.template as<LinearOperator<S>>()->adjoint(z);
    if (!transform) return top_value(Iterate<S>(std::move(back)), own.cols, {});
    const Index cols = transform->output_shape(op.shape()).cols;
    if (const auto* form = transform->template as<HasImplicitForm<S>>())
      return top_value(*form->implicit(back), cols, {});
    return top_value(Iterate<S>(transform->apply(back)), cols, {});
  }

  /// A direction that stands out shows within a few block power steps.
  static double top_value(const auto& matrix, Index cols, const Team& team, auto... precision) {
    constexpr int steps = 4;
    Matrix<S> right =
        Random(2, team.index()).probes<S>(cols, team.is_alone() ? std::min<Index>(4, cols) : 4);
    for (int step = 0; step < steps; ++step) {
      orthonormalise(right, true, team);
      right = matrix.adjoint_times(matrix.times(right, precision...), precision...);
    }
    return std::sqrt(svd(std::move(right), team).values(0));
  }

  double limit_;
  double alike_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<WhiteMisfit>(
      {.name = "white-misfit",
       .summary =
           "What a settled or learned fit leaves of the data has no direction that stands out.",
       .parameters = {
           checks::threshold("limit", 1.3,
                             "The largest singular value of the misfit's signs, over that of "
                             "random signs."),
           checks::threshold("alike", 1.05, "Misfits agree if their ratio is below this.")}});
}
