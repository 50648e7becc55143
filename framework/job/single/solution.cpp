#include "job/single/solution.hpp"

#include "engine/measure.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/plugin/design.hpp"
#include "job/compound/tables.hpp"
#include "job/regression/regression.hpp"
#include "job/single/unseen_cells.hpp"
#include "kit/components.hpp"

namespace irls {
namespace {

/// For problems in which no term measures singular values.
template <Scalar S>
Index numerical_rank(const Iterate<S>& x) {
  const RealVector values = svd(x.dense()).values;
  return (values.array() > 1e-8 * values(0)).count();
}

/// The measurements if they have the shape of X, and else the multiple of A*(y) that fits them
/// best.
template <Scalar S>
Iterate<S> unregularised(const LinearOperator<S>& op) {
  const Shape shape = op.shape();
  if (op.measurement_shape() == shape && shape.cols > 1)
    return Iterate<S>(op.measurements().reshaped(shape.rows, shape.cols));
  Matrix<S> back = op.adjoint(op.measurements());
  if (!back.isZero(0)) back *= std::pow(back.norm() / op.apply(back).norm(), 2);
  return Iterate<S>(std::move(back));
}

/// y − A(X), without what is near δ or within the error of a converged solve.
template <Scalar S>
Iterate<S> outliers_of(const Problem<S>& problem, const State<S>& state) {
  const Operator<S>& op = *problem.op;
  const TermState<S>& term = state.terms.back();
  const double delta = term.magnitudes.structure == Structure::entries ? term.epsilon : 0;
  const double cut = std::max(1.5 * delta, 1e-7 * op.measurements().norm() / std::sqrt(op.size()));
  Vector<S> values =
      op.residual(state.x()).unaryExpr([&](S r) { return std::abs(r) > cut ? -r : S{}; });
  const Operator<S>& stated = stated_operator(op);
  const auto* weighted = stated.template as<HasWeightedForm<S>>();
  if (weighted) values.array() /= weighted->factors().array();
  if (const auto* sampling =
          (weighted ? *weighted->plain() : stated).template as<SamplesEntries>()) {
    return {Matrix<S>(stated.shape().rows, 0), Matrix<S>(stated.shape().cols, 0),
            sampling->pattern(), std::move(values)};
  }
  return Iterate<S>(values.reshaped(op.measurement_shape().rows, op.measurement_shape().cols));
}

/// The basis and the stiffness with which the last weights would fit one more row.
template <Scalar S>
std::optional<RowPrior> row_prior_of(const Problem<S>& problem, const State<S>& state) {
  for (std::size_t i = 0; i < problem.terms.size(); ++i) {
    const Term<S>& term = problem.terms[i];
    const Magnitudes<S>& at = state.terms[i].magnitudes;
    if (term.on_residual || term.transform || at.structure != Structure::singular_values ||
        term.regulariser->has_kink())
      continue;
    const RealVector weights = scalar_weights(term, state.terms[i]);
    RowPrior prior{.basis = to_array<S>(at.v.leftCols(weights.size()))};
    prior.centre = to_numbers(state.step.centre);
    for (const double weight : weights) {
      prior.stiffness.push_back((1 + problem.fit.lambda) * std::max(weight, 1e-14) /
                                std::max(1 - weight, 1e-13));
    }
    return prior;
  }
  return std::nullopt;
}

/// Generalised cross-validation, from the step's noise and the numbers that were fitted in all.
std::optional<double> expected_error(const Summary& summary, const DataContext& data) {
  const auto& figures = summary.diagnostics;
  if (!data.rated || !figures.contains("noise") || !figures.contains("freedom"))
    return std::nullopt;
  const double cells = data.rated->cells.size();
  const double own = figures.at("freedom") / cells;
  const double spare = 1 - own - data.standardisation.freedom / cells;
  if (spare < 0.5) return std::nullopt;
  return data.standardisation.scale_of(0) * figures.at("noise") * std::sqrt(1 - own) / spare;
}

/// The F with X = F F*. The largest entry of each column is made real and positive.
template <Scalar S>
Iterate<S> root_of(const Magnitudes<S>& at, Summary& summary) {
  Matrix<S> root = Matrix<S>::Zero(at.shape.rows, std::max<Index>(summary.rank, 1));
  if (summary.rank == 0 && summary.residual > 0 && summary.status == Status::converged) {
    summary.status = Status::stalled;
    summary.message =
        "X is 0, and so has no root. This is a local minimum, or the data is all noise";
  }
  for (Index j = 0; j < std::min(summary.rank, at.v.cols()); ++j) {
    if (std::real(at.u.col(j).dot(at.v.col(j))) < 0.9) {
      std::string why = fmt::format(
          "X is not positive semi-definite, so column {} of its root was set to 0. This is a local "
          "minimum, or the rank is too high",
          j + 1);
      if (summary.status == Status::converged && at.values(j) > 0.01 * at.values(0)) {
        summary.status = Status::stalled;
        summary.message = std::move(why);
      } else {
        summary.warnings.push_back(std::move(why));
      }
      continue;
    }
    Index largest = 0;
    const double size = at.u.col(j).cwiseAbs().maxCoeff(&largest);
    root.col(j) = at.u.col(j) * (std::sqrt(at.values(j)) * size / at.u(largest, j));
  }
  return Iterate<S>(std::move(root));
}

template <Scalar S>
Beliefs beliefs_of(StepResult<S>& step) {
  const auto* rows = std::any_cast<std::shared_ptr<const RowModel>>(&step.learned);
  return {.variance = std::move(step.variance), .rows = rows ? *rows : nullptr};
}

/// A step holds the bounds of a component only to its tolerance.
template <Scalar S>
Iterate<S> within_component_bounds(const Problem<S>& problem, Matrix<S> x) {
  for (const auto& constraint : problem.constraints) {
    if (constraint->template as<SelectsComponent>()) constraint->project(x);
  }
  return Iterate<S>(std::move(x));
}

}  // namespace

template <Scalar S>
Solution solution_of(const Problem<S>& problem, State<S> state, Summary summary, const Job& job,
                     const DataContext& data) {
  if (summary.rank == 0 && !job.is_regression() && !has_transforms(problem) &&
      summary.spectrum.empty() && state.x().is_whole())
    summary.rank = numerical_rank(state.x());
  Solution solution{std::move(summary)};
  if (Standardisation::is_identity(job.config["preprocess"]))
    solution.beliefs = beliefs_of(state.step);
  if (!data.empty_rows.empty()) state.step.x = with_mean_rows(state.x(), data.empty_rows);
  if constexpr (!is_complex<S>) {
    if (job.is_regression())
      solution.regression = describe_regression(problem, state, solution.summary, job.config);
    if (const auto* design = problem.op->template as<IsDesign>())
      state.step.x = Iterate<S>(design->coefficients(state.x().dense()));
  }
  if (job.finds_outliers()) {
    solution.outliers = make_estimate(
        outliers_of(problem, state),
        {.standardisation = data.standardisation.scaling_only(), .source = job.source});
  }
  if (const auto* linear = stated_operator(*problem.op).template as<LinearOperator<S>>();
      linear && has_transforms(problem) && !linear->template as<IsDesign>()) {
    solution.unregularised = make_estimate(
        unregularised(*linear), {.standardisation = data.standardisation, .source = job.source});
  }
  std::optional<RowPrior> prior =
      data.empty_columns && !problem.likelihood ? row_prior_of(problem, state) : std::nullopt;
  if (!job.components.empty()) {
    state.step.x = within_component_bounds(problem, state.x().dense());
    solution.components = components_of(state.step.x, job);
    state.step.x = sum_of_components(*problem.op, std::move(state.step.x));
  }
  if (gives_root(job.config)) {
    state.step.x = root_of(state.terms.front().magnitudes, solution.summary);
    prior.reset();
  }
  if (prior) prior->empty_columns = *data.empty_columns;
  std::optional<double> misfit;
  if (data.empty_columns && !problem.likelihood) misfit = solution.summary.residual;
  solution.estimate = make_estimate(
      std::move(state.step.x),
      {problem.stop.tolerance, data.standardisation, data.bounds, job.source, std::move(prior),
       data.rated, solution.regression ? solution.regression->formula : std::nullopt, job.axes,
       misfit});
  if (data.counts_of_array && !is_complex<S> && !gives_root(job.config)) {
    RealMatrix x = table_of(*solution.estimate);
    fill_unseen_zeros(x, job.axes, *data.counts_of_array);
    solution.estimate = make_estimate(
        Iterate<double>(std::move(x)),
        {.bounds = data.bounds, .source = job.source, .axes = job.axes, .misfit = misfit});
  }
  solution.expected_error = expected_error(solution.summary, data);
  return solution;
}

template Solution solution_of(const Problem<double>&, State<double>, Summary, const Job&,
                              const DataContext&);
template Solution solution_of(const Problem<Complex>&, State<Complex>, Summary, const Job&,
                              const DataContext&);

}  // namespace irls
