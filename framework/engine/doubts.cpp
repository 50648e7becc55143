#include "engine/doubts.hpp"

#include "engine/optimality.hpp"
#include "irls/linalg/dense.hpp"
#include "plugin/guard.hpp"

namespace irls {
namespace {

/// The share of the largest magnitude below which one beyond the stated order counts as zero.
double negligible_share(const StopRule& stop) { return std::max(1e-6, 1e3 * stop.tolerance); }

/// What term i's rule would answer if its ε were this.
template <Scalar S>
double epsilon_after(double epsilon, const Problem<S>& problem, const State<S>& state,
                     std::size_t i) {
  std::vector<TermView> views;
  for (std::size_t n = 0; n < problem.terms.size(); ++n)
    views.push_back(view_of(problem, n, state.terms[n]));
  views[i].epsilon = epsilon;
  const Smoothing& rule = *problem.terms[i].smoothing;
  return guarded(rule.label, [&] { return rule.next(views[i], views); });
}

/// Whether term i's ε is negligible, or small with no floor to stop it. The magnitudes above it are
/// then what the result is made of.
template <Scalar S>
bool has_collapsed(const Problem<S>& problem, const State<S>& state, std::size_t i) {
  const double largest = largest_magnitude(state.terms[i]);
  const double epsilon = state.terms[i].epsilon;
  if (epsilon > 1e-2 * largest) return false;
  const double negligible = 1e-7 * largest;
  return epsilon <= negligible || epsilon_after(negligible, problem, state, i) < negligible;
}

/// Tells if the magnitudes beyond the stated order had all but vanished, and have grown since.
template <Scalar S>
std::string lost_answer(const Problem<S>& problem, const State<S>& state) {
  const TermView view = view_of(problem, 0, state.terms.front());
  if (!view.order || view.epsilon > 1e-6 * view.largest()) return {};
  const double next = view.largest(*view.order);
  const double higher = 100 * view.epsilon;
  // A rule that would lower a higher ε again does not show that they were ever small.
  if (!(next > std::max(higher, negligible_share(problem.stop) * view.largest())) ||
      epsilon_after(higher, problem, state, 0) < higher)
    return {};
  return fmt::format(
      "the part of X beyond its order grew to {:.2g} after ε had fallen to {:.2g}, as when a step "
      "loses its accuracy to rounding. Use another step or weight, or a larger `stop.tolerance`",
      next, view.epsilon);
}

std::string abandoned(Index outliers, Index length, Axis axis, Index line) {
  return fmt::format(
      "{} of the {} values in {} {} count as outliers, so its result is a guess. "
      "Leave it out if it is corrupt throughout, or else try another order or rank",
      outliers, length, axis == Axis::rows ? "row" : "column", line + 1);
}

std::string abandoned_line_of(const Pattern& pattern, const RealVector& residuals, double cut) {
  for (const Axis axis : {Axis::columns, Axis::rows}) {
    const Lines& lines = pattern.lines(axis);
    for (Index line = 0; line < lines.count(); ++line) {
      Index outliers = 0;
      for (Index slot = lines.start[line]; slot < lines.start[line + 1]; ++slot)
        outliers += residuals(lines.cell[slot]) > cut ? 1 : 0;
      if (3 * outliers > 2 * lines.length(line))
        return abandoned(outliers, lines.length(line), axis, line);
    }
  }
  return {};
}

/// A row or column that is mostly outliers, though the rest of the data is fitted exactly.
template <Scalar S>
std::string abandoned_line(const Problem<S>& problem, const State<S>& state) {
  const TermState<S>& fit = state.terms.back();
  if (fit.magnitudes.structure != Structure::entries ||
      !has_collapsed(problem, state, state.terms.size() - 1))
    return {};
  const RealVector& residuals = fit.magnitudes.values;
  const double unsettled =
      std::max(1e3 * fit.epsilon, 10 * problem.stop.tolerance * problem.op->measurements().norm());
  const double cut = std::max(fit.epsilon, std::min(unsettled, 1e-6 * largest_magnitude(fit)));
  if (const auto* sampling = problem.op->template as<SamplesEntries>()) {
    return abandoned_line_of(*sampling->pattern(), residuals, cut);
  }
  if (problem.op->template as<ActsOnColumns<S>>() &&
      state.terms.front().magnitudes.structure == Structure::row_norms) {
    const auto [length, columns] = problem.op->measurement_shape();
    const Index unknowns = active_count(problem.terms.front(), state.terms.front());
    for (Index line = 0; line < columns; ++line) {
      const Index outliers = (residuals.segment(line * length, length).array() > cut).count();
      if (outliers > 0 && outliers + unknowns >= length)
        return abandoned(outliers, length, Axis::columns, line);
    }
  }
  return {};
}

/// Whether a line of singular vectors has a direction to itself. One that nearly has may only be
/// large, and so must keep it once all lines are brought to one size.
template <Scalar S>
bool owns_a_direction(const Matrix<S>& basis, const RealVector& values, Index rank, Index line) {
  const double leverage = basis.row(line).head(rank).squaredNorm();
  if (leverage < 0.999) return false;
  if (leverage >= 1 - 1e-6) return true;
  Matrix<S> lines = basis.leftCols(rank) * values.head(rank).asDiagonal();
  for (auto each : lines.rowwise()) each /= std::max(each.norm(), 1e-6 * values(0));
  const Matrix<S> own = lines.row(line).adjoint();
  return inner<S>(own, Cholesky<S>(adjoint_times(lines, lines)).solve(own)) > 0.99;
}

/// Whether X fills sampled entries, and its rank has become clear.
template <Scalar S>
bool is_settled_completion(const Problem<S>& problem, const State<S>& state) {
  return state.terms.front().magnitudes.structure == Structure::singular_values &&
         !problem.terms.front().transform && problem.op->template as<SamplesEntries>() &&
         has_collapsed(problem, state, 0);
}

/// Names an entry that is nearly a singular direction by itself, if the rank was left open.
template <Scalar S>
std::string absorbed_outlier(const Problem<S>& problem, const State<S>& state) {
  if (problem.terms.front().smoothing->order() || !is_settled_completion(problem, state)) return {};
  const Magnitudes<S>& at = state.terms.front().magnitudes;
  const Index rank = active_count(problem.terms.front(), state.terms.front());
  if (rank < 2 || 2 * rank >= at.shape.shorter()) return {};
  Index row = 0;
  at.u.leftCols(rank).rowwise().squaredNorm().maxCoeff(&row);
  for (Index col = 0; col < at.v.rows(); ++col) {
    if (std::abs(at.v.row(col).head(rank).dot(at.u.row(row).head(rank))) < 0.95) continue;
    return fmt::format(
        "the entry in row {} and column {} makes up one of the result's {} directions, and may be "
        "an outlier. Give the rank with the rule `order`",
        row + 1, col + 1, rank);
  }
  return {};
}

/// Names a row or column that has a singular direction to itself, so that the rank does not bind
/// it.
template <Scalar S>
std::string unbound_line(const Problem<S>& problem, const State<S>& state) {
  if (!is_settled_completion(problem, state)) return {};
  const Magnitudes<S>& at = state.terms.front().magnitudes;
  const Index rank = active_count(problem.terms.front(), state.terms.front());
  for (const Matrix<S>* basis : {&at.u, &at.v}) {
    for (Index line = 0; rank > 1 && 2 * rank < basis->rows() && line < basis->rows(); ++line) {
      if (!owns_a_direction(*basis, at.values, rank, line)) continue;
      return fmt::format("{} {} has one of the result's {} directions to itself",
                         basis == &at.u ? "row" : "column", line + 1, rank);
    }
  }
  return {};
}

/// Whether X is far larger than a matrix whose holes are like its known entries.
template <Scalar S>
bool dwarfs_the_data(const Operator<S>& op, const State<S>& state) {
  const double known_share = static_cast<double>(op.size()) / op.shape().size();
  return largest_magnitude(state.terms.front()) >
         2 * op.measurements().norm() / std::sqrt(known_share);
}

template <Scalar S>
bool has_countable_answer(const Problem<S>& problem) {
  const Operator<S>& op = *problem.op;
  return !problem.terms.empty() && !problem.terms.front().on_residual &&
         op.template as<LinearOperator<S>>() && !op.shard().is_shared() &&
         problem.constraints.empty() && problem.sets.empty() &&
         (problem.fit.type == Fit::Type::robust ||
          (problem.fit.type == Fit::Type::exact && op.size() < op.shape().size()));
}

}  // namespace

template <Scalar S>
std::optional<Index> free_numbers(const Problem<S>& problem, const State<S>& state) {
  if (!has_countable_answer(problem)) return std::nullopt;
  Index freedom = problem.op->shape().size();
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Magnitudes<S>& at = state.terms[i].magnitudes;
    if (term.regulariser->has_kink() || !has_collapsed(problem, state, i)) {
      if (!term.on_residual) return std::nullopt;
      continue;
    }
    Index count = freedom_of(at.structure, at.shape, active_count(term, state.terms[i]));
    // Each number of L(X) that must be zero takes at most one of those of X.
    if (term.transform) count += problem.op->shape().size() - at.shape.size();
    freedom = term.on_residual ? freedom + count : std::min(freedom, count);
  }
  return freedom;
}

template <Scalar S>
std::string doubt_about(const Problem<S>& problem, const State<S>& state) {
  if (!has_countable_answer(problem)) return {};
  const Operator<S>& op = *problem.op;
  if (problem.fit.type == Fit::Type::robust) {
    const Vector<S> fitted = op.residual(state.x()) + op.measurements();
    if (fitted.norm() < 1e-6 * op.measurements().norm()) {
      return "the result is zero, and every measurement counts as an outlier. Lower the term's ε "
             "faster than the fit's, as the rules `order` and `quantile` do";
    }
    if (std::string line = abandoned_line(problem, state); !line.empty()) return line;
    if (std::string loss = lost_answer(problem, state); !loss.empty()) return loss;
    if (const std::string line = unbound_line(problem, state); !line.empty()) {
      return line +
             ", so its outliers cannot be told from its values. Give the rank with the rule "
             "`order`, or give a lower one";
    }
    if (std::string entry = absorbed_outlier(problem, state); !entry.empty()) return entry;
  } else if (problem.terms.front().smoothing->order()) {
    return lost_answer(problem, state);  // The user has said how many numbers are free.
  } else if (const std::string line = unbound_line(problem, state);
             !line.empty() && dwarfs_the_data(op, state)) {
    return line +
           ", and the result is far larger than the data, as in a local minimum. Give the rank "
           "with the rule `order`";
  }
  const Index freedom = free_numbers(problem, state).value_or(0);
  // Being free to choose the outliers makes up for the last few numbers.
  if (freedom < (problem.fit.type == Fit::Type::robust ? 0.95 : 1) * op.size()) return {};
  return fmt::format(
      "the result has {} free numbers for {} measurements, so it would fit any data. This is a "
      "local minimum, or there are too few measurements, or they have noise, which needs a `ball` "
      "fit or a floor under ε",
      freedom, op.size());
}

template <Scalar S>
std::string missed_sparsity(const Problem<S>& problem, const State<S>& state) {
  if (problem.fit.type != Fit::Type::exact || problem.terms.size() != 1) return {};
  const TermView view = view_of(problem, 0, state.terms.front());
  if (state.terms.front().magnitudes.structure == Structure::singular_values) return {};
  if (!view.order) {
    const double share = view.epsilon / view.largest();
    if (!problem.terms.front().transform || !(share > std::max(1e-5, 1e3 * problem.stop.tolerance)))
      return {};
    return fmt::format(
        "the transform of the result is not sparse: ε stopped at {:.2g} of its largest part. The "
        "data "
        "has noise or fine detail, or there are too few measurements",
        share);
  }
  const double next = view.largest(*view.order) / view.largest();
  if (!(next > negligible_share(problem.stop))) return {};
  return fmt::format(
      "the result has more than {} nonzero parts, and the next is {:.2g} of the largest. The data "
      "has noise or a higher order, or else this is a local minimum",
      *view.order, next);
}

template std::optional<Index> free_numbers(const Problem<double>&, const State<double>&);
template std::optional<Index> free_numbers(const Problem<Complex>&, const State<Complex>&);
template std::string doubt_about(const Problem<double>&, const State<double>&);
template std::string doubt_about(const Problem<Complex>&, const State<Complex>&);
template std::string missed_sparsity(const Problem<double>&, const State<double>&);
template std::string missed_sparsity(const Problem<Complex>&, const State<Complex>&);

}  // namespace irls
