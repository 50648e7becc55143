// Tells noise from a local minimum, by how the part of X that has the stated rank misses the data.
#include <array>

#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class RankMisfit final : public Check<S> {
 public:
  explicit RankMisfit(const Parameters& parameters)
      : limit_(parameters.real("limit")),
        least_share_(parameters.real("share")),
        oversampling_(parameters.real("oversampling")),
        alike_(parameters.real("alike")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    if (problem.is_convex || (problem.fit.type != Fit::Type::exact && !problem.settles) ||
        problem.terms.size() != 1 || problem.has_sets)
      return false;
    const CheckedTerm<S>& term = problem.terms.front();
    return term.regulariser->structure() == Structure::singular_values && !term.has_transform &&
           term.smoothing->order();
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const double limit = std::max(limit_, 10 * problem.tolerance);
    const Index rank = result.views.front().order.value_or(0);
    const Iterate<S>& x = result.x;
    if (!x.is_whole() && !x.pattern() && x.right().cols() <= rank && result.residual <= limit)
      return std::nullopt;
    if (problem.settles && result.active.front() == 0) {
      if (problem.fit.lambda == 0) return std::nullopt;
      return Objection{result.residual, limit,
                       "no direction stands out from the noise, so the result is 0",
                       result.solves == Solves::descent ? Objection::Severity::retry
                                                        : Objection::Severity::warning};
    }
    const Misfit misfit = misfit_of(*problem.op, *result.magnitudes.front(), rank);
    const bool is_concentrated = misfit.share < least_share_;
    if (misfit.relative <= limit ||
        (!is_concentrated && (!result.at_rest || passes_for_noise(problem, result, misfit))))
      return std::nullopt;

    const bool confirmed = is_confirmed(misfit.relative, result.earlier);
    const std::string finding = fmt::format(
        "no matrix of rank {} was found to fit the data, and this one misses it by {:.2g} of its "
        "norm. ",
        rank, misfit.relative);
    if (is_concentrated && !confirmed) {
      return Objection{misfit.relative, limit,
                       finding +
                           "The misfit lies in a few rows or columns, as in a local minimum. Try "
                           "another seed, more `stop.restarts` or a lower rank"};
    }
    return Objection{
        misfit.relative, limit,
        finding + "The data has noise, outliers or a higher rank, or else this is a local minimum",
        confirmed && !is_concentrated ? Objection::Severity::warning : Objection::Severity::retry};
  }

 private:
  struct Misfit {
    double relative;
    /// The share of the measurements that carry it: 1/3 for Gaussian noise.
    double share;
  };

  /// Of a misfit that is spread. The fewer the measurements, the more it must look like noise.
  bool passes_for_noise(const CheckedProblem<S>& problem, const AttemptResult<S>& result,
                        const Misfit& misfit) const {
    const Operator<S>& op = *problem.op;
    const double count = op.shard().team().sum(op.size());
    const auto oversampling_at = [&](Index rank) {
      return count / std::max<double>(1, freedom_of(Structure::singular_values, op.shape(), rank));
    };
    const Index stated = result.views.front().order.value_or(0);
    if (!problem.settles) return oversampling_at(stated) > oversampling_;
    const Index found = std::min(result.active.front(), stated);
    // With this many, a direction that was missed shows as a pattern in the misfit.
    const double spare = oversampling_at(std::min(found + 1, op.shape().shorter())) / oversampling_;
    if (spare > 1.75) return true;
    // Such a direction is a product of two factors, and takes up about a ninth of the cells.
    constexpr double least_share_of_noise = 0.18;
    return misfit.share > least_share_of_noise && oversampling_at(stated) > oversampling_ &&
           (found == stated || spare > 1.3);
  }

  static Misfit misfit_of(const Operator<S>& op, const Magnitudes<S>& at, Index rank) {
    rank = std::min(rank, at.v.cols());
    Matrix<S> left = at.u.leftCols(rank);
    for (Index j = 0; j < rank; ++j) left.col(j) *= at.values(j);
    const double size = std::max(op.norm_of(op.measurements()), 1e-300);
    std::array<double, 3> sums{static_cast<double>(op.size())};
    for (const S& value : op.residual({op.shard(), std::move(left), at.v.leftCols(rank)})) {
      const double square = std::norm(value / size);
      sums[1] += square;
      sums[2] += square * square;
    }
    op.shard().team().sum(sums.data(), sums.size());
    const auto [count, squares, fourths] = sums;
    return {std::sqrt(squares), fourths > 0 ? squares * squares / fourths / count : 1};
  }

  /// Whether two other attempts ended about here, and none lower.
  bool is_confirmed(double misfit, std::span<const double> earlier) const {
    const auto is_near = [&](double other) { return other < alike_ * misfit; };
    return std::ranges::count_if(earlier, is_near) >= 2 &&
           misfit < alike_ * std::ranges::min(earlier);
  }

  double limit_;
  double least_share_;
  double oversampling_;
  double alike_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<RankMisfit>(
      {.name = "rank-misfit",
       .summary = "A matrix of the stated rank fits the data, or misses it as noise would. It is "
                  "a default only with `stop.restarts` or a list of attempts.",
       .parameters = {
           checks::threshold("limit", 1e-8, "The relative misfit that counts as none."),
           checks::threshold("share", 0.02,
                             "A misfit that lies in less than this share of the measurements is "
                             "no noise, which takes up a third."),
           checks::threshold("oversampling", 1.7,
                             "With fewer measurements for each degree of freedom, a local minimum "
                             "looks like noise too, so three attempts must agree."),
           checks::threshold("alike", 1.05, "Misfits agree if their ratio is below this.")}});
}
