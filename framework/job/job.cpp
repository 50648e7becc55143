#include "irls/job/job.hpp"

#include "base/place.hpp"
#include "config/checker.hpp"
#include "engine/far_start.hpp"
#include "engine/measure.hpp"
#include "engine/multi_start.hpp"
#include "engine/optimality.hpp"
#include "io/entries.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/config/compose.hpp"
#include "irls/engine/engine.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "irls/linalg/convert.hpp"
#include "job/checkpoint/checkpoint.hpp"
#include "job/choose_fit.hpp"
#include "job/compound/compound.hpp"
#include "job/distributed/sharing.hpp"
#include "job/estimate.hpp"
#include "job/job_data.hpp"
#include "job/regression/regression.hpp"
#include "job/sampling_warnings.hpp"
#include "job/setting_warnings.hpp"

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
  if (const auto* sampling = op.template as<SamplesEntries>()) {
    return {Matrix<S>(op.shape().rows, 0), Matrix<S>(op.shape().cols, 0), sampling->pattern(),
            std::move(values)};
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

/// Reading is no part of a solve's time.
void read_tables(const Value& op, const Registry& registry, Inputs& inputs) {
  for (const Parameter& parameter :
       registry.find(Kind::measurement_operator, op["type"].text()).parameters) {
    if (parameter.type == Parameter::Type::table && op[parameter.name].is_set())
      Parameters(op, "operator", inputs).table(parameter.name);
  }
}

template <Scalar S>
class TypedJob final : public Job {
 public:
  TypedJob(Value resolved, const Registry& registry, JobData data,
           const std::optional<Checkpointing>& checkpointing)
      : standardisation_(std::move(data.standardisation)), needs_(data.needs) {
    config = std::move(resolved);
    source = std::move(data.source);
    Inputs& inputs = data.inputs;
    read_tables(config["operator"], registry, inputs);
    const Stopwatch clock;
    bounds_ = bounds_of(config["clip"], is_complex<S>);
    problem_ = compose<S>(config, registry, inputs);
    if (config["fit"]["type"].text() == "penalty" && !config["fit"]["lambda"].is_set())
      settle_fit(registry, inputs);
    if (source && source->observed->shape != problem_.op->shape()) source.reset();
    if (inputs.shard().is_shared()) require_shareable(problem_);
    problem_.steps = {choose_step(problem_)};
    setup_seconds_ = data.seconds + clock.seconds();

    if (config["step"]["type"].text() == "auto") {
      config.member("step") =
          Checker(registry, inputs).plugin(problem_.steps.front().name, "step", Kind::step);
    }
    if (const auto* nonlinear = problem_.op->template as<NonlinearOperator>()) {
      require_finite_start(*nonlinear);
      warnings = nonlinear->warnings();
    }
    if (source) empty_columns_ = files::columns_without_entries(*source->observed);
    if (const auto* sampling = problem_.op->template as<SamplesEntries>()) {
      warnings = std::move(data.warnings);
      inspect(*sampling->pattern());
    } else if (source) {
      warnings = std::move(data.warnings);
    }
    for (std::string& warning : setting_warnings(config, problem_))
      warnings.push_back(std::move(warning));
    if (source && standardisation_.biases) rated_ = source->observed;
    if (source && needs_ != Sharing::Needs::entries) {
      source->observed =
          std::make_shared<const Observations>(Observations{source->observed->shape});
      source->layout = nullptr;
    }
    if (checkpointing) {
      checkpoints_.emplace(*checkpointing, problem_, config);
      if (auto warning = checkpoints_->open(registry, inputs)) warnings.push_back(*warning);
    }
  }

  Solution solve(const Observer& observer) const override {
    const ComputeScope scope;
    State<S> state = initial_state(problem_);
    const Team& team = problem_.op->shard().team();
    const Index sent_before = team.bytes_sent();
    Summary summary = checkpoints_ ? checkpoints_->solve(state, observer)
                                   : solve_with_search(problem_, state, observer);
    if (state.iteration == 0) throw Error("{}", summary.message);
    if constexpr (!is_complex<S>) review_far_start(problem_, state, summary, observer);
    summary.seconds += setup_seconds_;
    if (!team.is_alone()) {
      summary.diagnostics["mpi_ranks"] = team.size();
      summary.diagnostics["bytes_sent"] = team.max(team.bytes_sent() - sent_before);
      collect_state(state, needs_, problem_.stop.tolerance);
      if (!team.leads()) return {std::move(summary)};
    }
    if (summary.rank == 0 && !is_regression() && !has_transforms() && summary.spectrum.empty() &&
        state.x().is_whole())
      summary.rank = numerical_rank(state.x());
    Solution solution{std::move(summary)};
    if (Standardisation::is_identity(config["preprocess"]))
      solution.beliefs = {.variance = std::move(state.step.variance), .rows = state.step.row_model};
    if (!empty_rows_.empty()) state.step.x = with_mean_rows(state.x(), empty_rows_);
    if constexpr (!is_complex<S>) {
      if (is_regression())
        solution.regression =
            describe_regression(problem_, state, solution.summary, config["operator"]);
    }
    if (finds_outliers()) {
      solution.outliers =
          make_estimate(outliers_of(problem_, state),
                        {.standardisation = standardisation_.scaling_only(), .source = source});
    }
    if (const auto* linear = problem_.op->template as<LinearOperator<S>>();
        linear && has_transforms()) {
      solution.unregularised = make_estimate(
          unregularised(*linear), {.standardisation = standardisation_, .source = source});
    }
    std::optional<RowPrior> prior = empty_columns_ ? row_prior_of(problem_, state) : std::nullopt;
    if (prior) prior->empty_columns = *empty_columns_;
    solution.estimate =
        make_estimate(std::move(state.step.x),
                      {problem_.stop.tolerance, standardisation_, bounds_, source, std::move(prior),
                       rated_, solution.regression ? solution.regression->formula : std::nullopt});
    solution.expected_error = expected_error(solution.summary);
    return solution;
  }

  Summary follow(const Pattern& cells, const Watcher& watch) const override {
    State<S> state = initial_state(problem_);
    return irls::solve(problem_, state, [&](const Progress& progress) {
      Vector<S> values = state.x().at(cells);
      cells.for_each([&](Index cell, Index row, Index col) {
        values(cell) = clipped(standardisation_.restore(values(cell), row, col), bounds_);
      });
      return watch(progress, to_numbers(values));
    });
  }

  bool cleans_data() const override {
    return finds_outliers() || problem_.fit.type == Fit::Type::ball ||
           !problem_.constraints.empty() || config["operator"]["after"].is_set() ||
           (has_transforms() && problem_.fit.lambda > 0);
  }
  bool finds_outliers() const override {
    return problem_.fit.type == Fit::Type::robust && !is_regression();
  }
  bool is_regression() const override { return problem_.op->template as<NonlinearOperator>(); }

 private:
  bool has_transforms() const {
    return std::ranges::any_of(problem_.terms,
                               [](const Term<S>& term) { return term.transform != nullptr; });
  }

  /// Whether a term prefers zeros, which are then its answer for a row with no values.
  bool seeks_zeros() const {
    return std::ranges::any_of(problem_.terms, [](const Term<S>& term) {
      return !term.on_residual && term.regulariser->structure() != Structure::singular_values;
    });
  }

  void settle_fit(const Registry& registry, Inputs& inputs) {
    if (inputs.shard().is_shared()) throw CannotShare("its lambda is still to be chosen");
    if (is_regression() && !problem_.terms.empty())
      reject_at(config["fit"], "fit",
                "the key 'lambda' is missing, and is chosen only for a linear operator");
    FitChoice choice = choose_fit(problem_, config["fit"]);
    chosen_fit = std::move(choice.description);
    config.member("fit") = std::move(choice.fit);
    config = resolve(config, registry, inputs);
    problem_ = compose<S>(config, registry, inputs);
  }

  /// Generalised cross-validation, from the step's noise and the numbers that were fitted in all.
  std::optional<double> expected_error(const Summary& summary) const {
    const auto& figures = summary.diagnostics;
    if (!rated_ || !figures.contains("noise") || !figures.contains("freedom")) return std::nullopt;
    const double cells = rated_->cells.size();
    const double own = figures.at("freedom") / cells;
    const double spare = 1 - own - standardisation_.freedom / cells;
    if (spare < 0.5) return std::nullopt;
    return standardisation_.scale_of(0) * figures.at("noise") * std::sqrt(1 - own) / spare;
  }

  /// Warns of what the pattern leaves undetermined.
  void inspect(const Pattern& pattern) {
    // Constraints such as symmetry tell of entries that the pattern does not have.
    if (!problem_.constraints.empty() || has_transforms() || !problem_.sets.empty()) return;
    const LineCounts counts = count_lines(pattern);
    if (!pattern.shard().team().leads()) return;
    const bool leaves_zeros = standardisation_.centre.size() == 0 && !seeks_zeros() &&
                              !problem_.steps.front().solver->learns_weights();
    for (Index row = 0; leaves_zeros && row < counts.rows.size(); ++row) {
      if (counts.rows(row) == 0) empty_rows_.push_back(row);
    }
    const auto more = sampling_warnings(counts, stated_rank(problem_),
                                        source.value_or(MatrixFile{}), !seeks_zeros());
    warnings.insert(warnings.end(), more.begin(), more.end());
    if (source || !pattern.shard().is_shared()) return;
    empty_columns_.emplace();
    for (std::int32_t col = 0; col < counts.columns.size(); ++col) {
      if (counts.columns(col) == 0) empty_columns_->push_back(col);
    }
  }

  Problem<S> problem_;
  Standardisation standardisation_;
  Sharing::Needs needs_;
  Bounds bounds_;
  /// Of the matrix with holes, if the operator reads one.
  std::optional<std::vector<std::int32_t>> empty_columns_;
  std::vector<Index> empty_rows_;
  std::shared_ptr<const Observations> rated_;
  std::optional<Checkpoints<S>> checkpoints_;
  double setup_seconds_ = 0;
};

std::unique_ptr<Job> make_job(const Value& resolved, const Registry& registry, JobData data,
                              const std::optional<Checkpointing>& checkpointing) {
  if (has_complex_unknown(resolved, registry, data.inputs))
    return std::make_unique<TypedJob<Complex>>(resolved, registry, std::move(data), checkpointing);
  return std::make_unique<TypedJob<double>>(resolved, registry, std::move(data), checkpointing);
}

}  // namespace

std::unique_ptr<Job> Job::prepare(const Value& config, const Registry& registry, Inputs& inputs,
                                  const std::optional<Checkpointing>& checkpointing,
                                  const Sharing& sharing) {
  const ComputeScope scope;
  Value resolved = resolve(config, registry, inputs);
  if (is_compound(resolved)) {
    give_channels(resolved, registry, inputs);
    std::unique_ptr<Job> job = prepare_compound(resolved, registry, inputs, checkpointing);
    if (!sharing.team.is_alone())
      job->warnings.emplace_back("rank 0 solves this alone, because it is a table or an image");
    return job;
  }
  if (checkpointing && checkpointing->resume) {
    if (const auto saved = saved_config(checkpointing->path))
      resolved = resolve(with_saved_defaults(resolved, *saved), registry, inputs);
  }
  const auto alone = [&] {
    give_channels(resolved, registry, inputs);
    JobData data = load_data(resolved, registry, inputs);
    data.needs = sharing.needs;
    if (reads_entries(resolved["operator"], registry) && data.needs != Sharing::Needs::entries)
      inputs.release(resolved["operator"]["data"].text());
    return make_job(resolved, registry, std::move(data), checkpointing);
  };
  if (sharing.team.is_alone()) return alone();
  try {
    require_shareable(resolved, registry);
    sharing.team.broadcast(to_toml(resolved));
    return make_job(resolved, registry, load_share(resolved, registry, inputs, sharing),
                    checkpointing);
  } catch (const CannotShare& obstacle) {
    std::unique_ptr<Job> job = alone();
    job->warnings.push_back(fmt::format("rank 0 solves this alone, because {}", obstacle.what()));
    return job;
  }
}

void Job::assist(const Team& team, const Registry& registry,
                 const std::optional<Checkpointing>& checkpointing, const Observer& observer) {
  const Value resolved = parse_config(team.broadcast({}));
  Inputs none;
  try {
    const auto job =
        make_job(resolved, registry, load_share(resolved, registry, none, {team}), checkpointing);
    job->solve(observer);
  } catch (const CannotShare&) {
    return;  // The leader goes on alone.
  }
}

}  // namespace irls
