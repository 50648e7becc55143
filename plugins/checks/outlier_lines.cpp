#include "counting.hpp"

namespace {

using namespace irls;

template <Scalar S>
class OutlierLines final : public Check<S> {
 public:
  explicit OutlierLines(const Parameters& parameters) : share_(parameters.real("share")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    return checks::has_local_minima(problem) && problem.fit.type == Fit::Type::robust &&
           problem.terms.back().regulariser->structure() == Structure::entries &&
           (problem.op->template as<SamplesEntries>() || shares_rows(problem));
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    if (!checks::has_collapsed(problem, result, problem.terms.size() - 1)) return std::nullopt;
    const TermView& fit = result.views.back();
    const RealVector& residuals = result.magnitudes.back()->values;
    const double unsettled =
        std::max(1e3 * fit.epsilon, 10 * problem.tolerance * problem.op->measurements().norm());
    const double cut = std::max(fit.epsilon, std::min(unsettled, 1e-6 * fit.largest()));
    if (const auto* sampling = problem.op->template as<SamplesEntries>())
      return among_cells(*sampling->pattern(), residuals, cut);
    const auto [length, columns] = problem.op->measurement_shape();
    for (Index line = 0; line < columns; ++line) {
      const Index outliers = (residuals.segment(line * length, length).array() > cut).count();
      const Index spare = length - result.active.front();
      if (outliers > 0 && outliers >= spare)
        return objection(outliers, spare, length, Axis::columns, line);
    }
    return std::nullopt;
  }

 private:
  /// Each column of X then has as many unknowns as there are nonzero rows.
  static bool shares_rows(const CheckedProblem<S>& problem) {
    return problem.op->template as<ActsOnColumns<S>>() &&
           problem.terms.front().regulariser->structure() == Structure::row_norms;
  }

  std::optional<Objection> among_cells(const Pattern& pattern, const RealVector& residuals,
                                       double cut) const {
    for (const Axis axis : {Axis::columns, Axis::rows}) {
      const Lines& lines = pattern.lines(axis);
      for (Index line = 0; line < lines.count(); ++line) {
        Index outliers = 0;
        for (Index slot = lines.start[line]; slot < lines.start[line + 1]; ++slot)
          outliers += residuals(lines.cell[slot]) > cut ? 1 : 0;
        if (const double most = share_ * lines.length(line); outliers > most)
          return objection(outliers, most, lines.length(line), axis, line);
      }
    }
    return std::nullopt;
  }

  static Objection objection(Index outliers, double most, Index length, Axis axis, Index line) {
    return {static_cast<double>(outliers), most,
            fmt::format("{} of the {} values in {} {} count as outliers, so its result is a guess. "
                        "Leave it out if it is corrupt throughout, or else try another order or "
                        "rank",
                        outliers, length, axis == Axis::rows ? "row" : "column", line + 1)};
  }

  double share_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<OutlierLines>(
      {.name = "outlier-lines",
       .summary = "A robust fit that is otherwise exact has not given up a row or a column.",
       .parameters = {checks::threshold(
           "share", 0.667, "The greatest share of outliers among a line's sampled entries.")}});
}
