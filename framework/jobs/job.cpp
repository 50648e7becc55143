#include "irls/job.hpp"

#include "config/checker.hpp"
#include "core/stopwatch.hpp"
#include "irls/compose.hpp"
#include "irls/engine.hpp"
#include "jobs/estimate.hpp"
#include "jobs/sampling_warnings.hpp"

namespace irls {
namespace {

std::optional<MatrixFile> sampled_file(const Value& table, const Registry& registry,
                                       Inputs& inputs) {
  for (const Parameter& parameter :
       registry.find(Kind::measurement_operator, table["type"].text()).parameters) {
    if (parameter.type == Parameter::Type::entries && table[parameter.name].is_set()) {
      return inputs.matrix(table[parameter.name].text());
    }
  }
  return std::nullopt;
}

/// The rank that the problem was told, if low rank is its only structure.
template <Scalar S>
std::optional<Index> stated_rank(const Problem<S>& problem) {
  if (std::ranges::count(problem.terms, false, &Term<S>::on_residual) != 1) return std::nullopt;
  const Term<S>& term = problem.terms.front();
  if (term.regulariser->structure() != Structure::singular_values) return std::nullopt;
  return term.smoothing->order();
}

/// For problems in which no term measures singular values.
template <Scalar S>
Index numerical_rank(const Iterate<S>& x) {
  const RealVector values = svd(x.dense()).values;
  return (values.array() > 1e-8 * values(0)).count();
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

template <Scalar S>
class TypedJob final : public Job {
 public:
  TypedJob(Value resolved, const Registry& registry, Inputs& inputs) {
    config = std::move(resolved);
    const Stopwatch clock;
    problem_ = compose<S>(config, registry, inputs);
    problem_.steps = {choose_step(problem_)};
    setup_seconds_ = clock.seconds();

    if (config["step"]["type"].text() == "auto") {
      config.member("step") =
          Checker(registry, inputs).plugin(problem_.steps.front().name, "step", Kind::step);
    }
    if (const auto* sampling = problem_.op->template as<SamplesEntries>()) {
      source = sampled_file(config["operator"], registry, inputs);
      if (source) warnings = source->warnings;
      const auto more = sampling_warnings(*sampling->pattern(), stated_rank(problem_),
                                          source.value_or(MatrixFile{}));
      warnings.insert(warnings.end(), more.begin(), more.end());
    }
  }

  Solution solve(const Observer& observer) const override {
    State<S> state = initial_state(problem_);
    Summary summary = irls::solve(problem_, state, observer);
    if (state.iteration == 0) throw Error("{}", summary.message);
    summary.seconds += setup_seconds_;
    if (summary.rank == 0 && state.x().is_whole()) summary.rank = numerical_rank(state.x());
    Solution solution{std::move(summary)};
    if (finds_outliers())
      solution.outliers = make_estimate(outliers_of(problem_, state), 0, source);
    solution.estimate = make_estimate(std::move(state.step.x), problem_.stop.tolerance, source);
    return solution;
  }

  bool cleans_data() const override { return problem_.fit.type == Fit::Type::robust; }
  bool finds_outliers() const override { return problem_.fit.type == Fit::Type::robust; }

 private:
  Problem<S> problem_;
  double setup_seconds_ = 0;
};

}  // namespace

std::unique_ptr<Job> Job::prepare(const Value& config, const Registry& registry, Inputs& inputs) {
  Value resolved = resolve(config, registry, inputs);
  if (has_complex_unknown(resolved, registry, inputs)) {
    return std::make_unique<TypedJob<Complex>>(std::move(resolved), registry, inputs);
  }
  return std::make_unique<TypedJob<double>>(std::move(resolved), registry, inputs);
}

}  // namespace irls
