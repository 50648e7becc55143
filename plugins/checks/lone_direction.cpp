#include "counting.hpp"
#include "irls/kit/operator_forms.hpp"

namespace {

using namespace irls;

template <Scalar S>
class LoneDirection final : public Check<S> {
 public:
  explicit LoneDirection(const Parameters& parameters)
      : leverage_(parameters.real("leverage")),
        entry_leverage_(parameters.real("entry_leverage")),
        excess_(parameters.real("excess")) {}

  bool applies(const CheckedProblem<S>& problem) const override {
    if (!checks::has_local_minima(problem) || !problem.op->template as<SamplesEntries>())
      return false;
    const CheckedTerm<S>& term = problem.terms.front();
    return term.regulariser->structure() == Structure::singular_values && !term.has_transform &&
           (problem.fit.type == Fit::Type::robust || !term.smoothing->order());
  }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const Magnitudes<S>& at = *result.magnitudes.front();
    const Index rank = result.active.front();
    if (rank < 2 || !checks::has_collapsed(problem, result, 0)) return std::nullopt;
    const bool is_robust = problem.fit.type == Fit::Type::robust;
    if (!is_robust && !dwarfs_the_data(*problem.op, at.values(0))) {
      std::optional<Objection> line = lone_line(at, rank, sampled_pattern(*problem.op).get());
      if (!line) return std::nullopt;
      line->advice +=
          ", so low rank says nothing of its holes. Give the rank with the rule `order`";
      line->severity = Objection::Severity::retry;
      return line;
    }
    if (std::optional<Objection> line = lone_line(at, rank)) {
      line->advice += is_robust ? ", so its outliers cannot be told from its values. Give the rank "
                                  "with the rule `order`, or give a lower one"
                                : ", and the result is far larger than the data, as in a local "
                                  "minimum. Give the rank with the rule `order`";
      return line;
    }
    if (!is_robust || result.views.front().order) return std::nullopt;
    return lone_entry(at, rank);
  }

 private:
  /// Whether X is far larger than a matrix whose holes are like its known entries.
  bool dwarfs_the_data(const Operator<S>& op, double largest) const {
    const double known_share = static_cast<double>(op.size()) / op.shape().size();
    return largest > excess_ * op.measurements().norm() / std::sqrt(known_share);
  }

  /// A line that nearly has a direction to itself may only be large, and so must keep it once all
  /// lines are brought to one size.
  static bool stays_alone(const Matrix<S>& basis, const RealVector& values, Index rank,
                          Index line) {
    Matrix<S> lines = basis.leftCols(rank) * values.head(rank).asDiagonal();
    for (auto each : lines.rowwise()) each /= std::max(each.norm(), 1e-6 * values(0));
    const Matrix<S> own = lines.row(line).adjoint();
    return inner<S>(own, Cholesky<S>(adjoint_times(lines, lines)).solve(own)) > 0.99;
  }

  static bool is_whole(const Pattern& cells, Axis axis, Index line) {
    const Lines& lines = cells.lines(axis);
    return lines.start[line + 1] - lines.start[line] ==
           (axis == Axis::rows ? cells.shape().cols : cells.shape().rows);
  }

  /// With `cells`, only a line that has holes counts.
  std::optional<Objection> lone_line(const Magnitudes<S>& at, Index rank,
                                     const Pattern* cells = nullptr) const {
    for (const Matrix<S>* basis : {&at.u, &at.v}) {
      for (Index line = 0; 2 * rank < basis->rows() && line < basis->rows(); ++line) {
        const double leverage = basis->row(line).head(rank).squaredNorm();
        if (leverage < leverage_ ||
            (cells && is_whole(*cells, basis == &at.u ? Axis::rows : Axis::columns, line)) ||
            (leverage < 1 - 1e-6 && !stays_alone(*basis, at.values, rank, line)))
          continue;
        return Objection{leverage, leverage_,
                         fmt::format("{} {} has one of the result's {} directions to itself",
                                     basis == &at.u ? "row" : "column", line + 1, rank)};
      }
    }
    return std::nullopt;
  }

  std::optional<Objection> lone_entry(const Magnitudes<S>& at, Index rank) const {
    if (2 * rank >= at.shape.shorter()) return std::nullopt;
    Index row = 0;
    at.u.leftCols(rank).rowwise().squaredNorm().maxCoeff(&row);
    for (Index col = 0; col < at.v.rows(); ++col) {
      const double leverage = std::abs(at.v.row(col).head(rank).dot(at.u.row(row).head(rank)));
      if (leverage < entry_leverage_) continue;
      return Objection{leverage, entry_leverage_,
                       fmt::format("the entry in row {} and column {} makes up one of the result's "
                                   "{} directions, and may be an outlier. Give the rank with the "
                                   "rule `order`",
                                   row + 1, col + 1, rank)};
    }
    return std::nullopt;
  }

  double leverage_;
  double entry_leverage_;
  double excess_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<LoneDirection>(
      {.name = "lone-direction",
       .summary = "No row, column or entry of a completion has a singular direction to itself, "
                  "where low rank would not bind it.",
       .parameters = {
           checks::threshold("leverage", 0.999,
                             "The greatest squared norm of a row of the singular vectors."),
           checks::threshold("entry_leverage", 0.95,
                             "The greatest entry of U V*, under a robust fit with no stated rank."),
           checks::threshold("excess", 2,
                             "Under an exact fit, a lone direction stalls the solve only if X is "
                             "this many times as large as its known entries suggest. Otherwise, in "
                             "a line with holes, it starts the next attempt or warns.")}});
}
