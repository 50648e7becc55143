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
  if (problem.terms.size() != 1) return std::nullopt;
  const Term<S>& term = problem.terms.front();
  if (term.regulariser->structure() != Structure::singular_values) return std::nullopt;
  return term.smoothing->order();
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
    return {std::move(summary),
            make_estimate(std::move(state.step.x), problem_.stop.tolerance, source)};
  }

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
