#include "job/single/single_job.hpp"

#include "base/place.hpp"
#include "config/axes.hpp"
#include "config/checker.hpp"
#include "config/checks.hpp"
#include "config/components.hpp"
#include "config/compose_attempts.hpp"
#include "config/compose_loss.hpp"
#include "config/kept_operators.hpp"
#include "config/settling.hpp"
#include "io/entries.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/plugin/design.hpp"
#include "job/attempts/attempts.hpp"
#include "job/checkpoint/checkpoint.hpp"
#include "job/distributed/sharing.hpp"
#include "job/regression/regression.hpp"
#include "job/single/choose_fit.hpp"
#include "job/single/empty_lines.hpp"
#include "job/single/explain.hpp"
#include "job/single/inspection.hpp"
#include "job/single/reachable.hpp"
#include "job/single/setting_warnings.hpp"
#include "job/single/warm_start.hpp"

namespace irls {
namespace {

/// Reading is no part of a solve's time.
void read_tables(const Value& config, const Registry& registry, Inputs& inputs) {
  if (const Value& sigma = config["fit"]["sigma"]; sigma.is_set() && !is_number(sigma))
    Parameters(config["fit"], "fit", inputs).entries("sigma");
  const Value& op = config["operator"];
  for (const Parameter& parameter :
       registry.find(Kind::measurement_operator, op["type"].text()).parameters) {
    if (parameter.type == Parameter::Type::table && op[parameter.name].is_set())
      Parameters(op, "operator", inputs).table(parameter.name);
  }
}

/// A matrix that is to get a unit diagonal, and has a very different one, is no correlation matrix.
void doubt_diagonal(const Observations& data, const Value& config,
                    std::vector<std::string>& warnings) {
  const auto fixes_it = [](const Value& constraint) {
    return constraint["type"].text() == "unit-diagonal";
  };
  if (std::ranges::none_of(config["constraint"].list(), fixes_it)) return;
  for (Index k = 0; k < data.cells.size(); ++k) {
    const double value = data.values.real[k];
    if (data.cells.row[k] != data.cells.col[k] || value == 0 || (value > 0.5 && value < 2))
      continue;
    warnings.push_back(
        fmt::format("the diagonal has {:.3g} in row {}, and is set to 1. If this is a covariance "
                    "matrix, first divide each entry by the two standard deviations",
                    value, data.cells.row[k] + 1));
    return;
  }
}

/// The noise is in units of `fit.sigma`.
void compare_with_sigma(Summary& summary) {
  constexpr double most = 1.5;
  if (const double noise = summary.diagnostics["noise"]; noise > most) {
    summary.warnings.push_back(
        fmt::format("the result misses the data by {:.2g} times what `fit.sigma` allows. The noise "
                    "is larger than that, or the terms do not suit the data",
                    noise));
  }
}

template <Scalar S>
class SingleJob final : public Job {
 public:
  SingleJob(Value resolved, const Registry& registry, JobData data,
            const std::optional<Checkpointing>& checkpointing, const Observer& choosing)
      : data_{std::move(data.standardisation), bounds_of(resolved["clip"], is_complex<S>)},
        needs_(data.needs) {
    source = std::move(data.source);
    components = component_names(resolved);
    if (!gives_root(resolved)) axes = axes_of(resolved);
    Inputs& inputs = data.inputs;
    read_tables(resolved, registry, inputs);
    const Stopwatch clock;
    set_up(resolved, registry, inputs);
    if (has_lambda(resolved["fit"]) && !resolved["fit"]["lambda"].is_set()) {
      resolved = with_chosen_fit(std::move(resolved), registry, inputs, choosing);
      if (problem_.terms.empty() && problem_.likelihood) {
        config.member("fit") = resolved["fit"];
      } else {
        set_up(resolved, registry, inputs);
      }
    }
    if (source &&
        (source->observed->shape != stated_operator(*problem_.op).shape() || gives_root(config)))
      source.reset();
    const std::optional<double> unmet = reach_the_data(registry, inputs);
    keep_within_bounds(resolved);
    if (inputs.shard().is_shared()) require_shareable(problem_);
    if (inputs.operators) prefer_step(inputs.operators->step_for(resolved));
    const AttemptPlans<S> plans(problem_);
    const AttemptPlan<S>& main = plans.main();
    if (inputs.operators) inputs.operators->keep_step(resolved, main.offer.step->name);
    step_flops = main.offer.flops;
    setup_seconds_ = data.seconds + clock.seconds();

    inspect_data(main, data.warnings);
    if (unmet) {
      warnings.push_back(fmt::format(
          "`fit.lambda` is 0, and no X comes nearer to the measurements than {:.3g} of their norm. "
          "The result is a least-squares fit, and the reported residual leaves that part out",
          *unmet));
    }
    setting_warnings = find_setting_warnings(resolved, problem_, plans);
    warnings.insert(warnings.end(), setting_warnings.begin(), setting_warnings.end());
    const auto has_no_step = [](const Attempt<S>& attempt) { return attempt.steps.empty(); };
    if (resolved["step"]["type"].text() == "auto" &&
        std::ranges::any_of(problem_.attempts, has_no_step)) {
      config.member("step") = resolved.member("step") =
          Checker(registry, inputs).plugin(main.offer.step->name, "step", Kind::step);
      candidates_ = std::exchange(problem_.steps, {*main.offer.step});
    }
    if (checkpointing) {
      checkpoints_.emplace(*checkpointing, problem_, config, std::move(resolved));
      if (auto warning = checkpoints_->open(registry, inputs)) warnings.push_back(*warning);
    }
  }

  Solution solve(const Observer& observer) const override { return solve_with({observer}); }

  Solution solve_with(const SolveOptions& options) const override {
    const ComputeScope scope;
    State<S> state = warm_state(problem_, options.warm);
    Index shown = 0;
    const Observer inspecting = [&](const Progress& now) {
      if (std::exchange(shown, now.iteration) != now.iteration)
        options.inspect(now, StateInspection<S>(problem_, state, *this, data_));
      return !options.observer || options.observer(now);
    };
    const Team& team = problem_.op->shard().team();
    const Index sent_before = team.bytes_sent();
    Summary summary =
        checkpoints_
            ? checkpoints_->solve(state, options.observer)
            : make_attempts(problem_, state,
                            {options.inspect ? inspecting : options.observer, options.observer});
    if (state.iteration == 0) throw Error("{}", summary.message);
    if (options.warm) *options.warm = WarmStart<S>{state, summary.step};
    summary.seconds += setup_seconds_;
    summary.diagnostics.insert(chosen_figures_.begin(), chosen_figures_.end());
    if (!chosen_figures_.empty() && config["fit"]["sigma"].is_set()) compare_with_sigma(summary);
    // This sums over the processes, so it must come before any of them leaves.
    const Problem<S> solved = state.log.settles ? settling_problem(problem_) : problem_;
    if (!team.is_alone()) {
      summary.diagnostics["mpi_ranks"] = team.size();
      summary.diagnostics["bytes_sent"] = team.max(team.bytes_sent() - sent_before);
      collect_state(state, needs_, problem_.stop.tolerance);
      if (!team.leads()) return {std::move(summary)};
    }
    return solution_of(solved, std::move(state), std::move(summary), *this, data_);
  }

  Summary follow(const Pattern& cells, const Watcher& watch) const override {
    State<S> state = initial_state(problem_);
    const auto show = [&](const Progress& progress) {
      Vector<S> values = components.empty() ? state.x().at(cells)
                                            : sum_of_components(*problem_.op, state.x()).at(cells);
      cells.for_each([&](Index cell, Index row, Index col) {
        values(cell) = clipped(data_.standardisation.restore(values(cell), row, col), data_.bounds);
      });
      return watch(progress, to_numbers(values));
    };
    return make_attempts(problem_, state, {show});
  }

  std::string explain() const override {
    Problem<S> open = problem_;
    if (!candidates_.empty()) open.steps = candidates_;
    return explanation(config, open);
  }

  bool cleans_data() const override {
    return finds_outliers() || problem_.likelihood || problem_.fit.type == Fit::Type::ball ||
           !problem_.constraints.empty() || config["operator"]["after"].is_set() ||
           (has_transforms(problem_) && problem_.fit.lambda > 0);
  }
  bool finds_outliers() const override {
    return problem_.fit.type == Fit::Type::robust && !is_regression();
  }
  bool is_regression() const override { return curve() != nullptr; }

 private:
  const NonlinearOperator* curve() const {
    if constexpr (is_complex<S>) {
      return nullptr;
    } else {
      return curve_of(*problem_.op);
    }
  }

  void set_up(const Value& resolved, const Registry& registry, Inputs& inputs) {
    Composition<S> parts = composition_of<S>(resolved, registry, inputs);
    problem_ = std::move(parts.problem);
    config = std::move(parts.config);
  }

  /// Asking every step for its cost can take as long as a small solve.
  void prefer_step(const std::string& name) {
    Problem<S> narrow = problem_;
    std::erase_if(narrow.steps, [&](const NamedStep<S>& step) { return step.name != name; });
    if (!narrow.steps.empty() && step_offers(narrow).front().refusal.empty())
      problem_ = std::move(narrow);
  }

  std::optional<double> reach_the_data(const Registry& registry, Inputs& inputs) {
    const Operator<S>& op = *problem_.op;
    if (problem_.fit.type != Fit::Type::penalty || problem_.fit.lambda > 0 ||
        !is_convex(problem_) || (sampled_pattern(op) && problem_.constraints.empty()))
      return std::nullopt;
    return make_reachable(problem_, compose_steps<S>(Value::Table{{"type", "auto"}}, "step",
                                                     problem_, registry, inputs));
  }

  /// An X in factors meets its bounds only to the tolerance.
  void keep_within_bounds(const Value& resolved) {
    for (const auto& constraint : problem_.constraints) {
      const auto* box = constraint->template as<BoundsEntries>();
      if (!box || gives_root(config) || !Standardisation::is_identity(resolved["preprocess"]))
        continue;
      Bounds& bounds = data_.bounds;
      bounds = {std::clamp(box->low(), bounds.low, bounds.high),
                std::clamp(box->high(), bounds.low, bounds.high)};
    }
  }

  Value with_chosen_fit(Value resolved, const Registry& registry, Inputs& inputs,
                        const Observer& observer) {
    if (inputs.shard().is_shared() && !has_settling_attempt(problem_))
      throw CannotShare("its lambda is still to be chosen");
    if (problem_.op->template as<NonlinearOperator>() && !problem_.terms.empty())
      reject_at(resolved["fit"], "fit",
                "the key 'lambda' is missing, and is chosen only for a linear operator");
    FitChoice choice = choose_fit(problem_, resolved["fit"], registry, inputs, observer);
    chosen_figures_ = std::move(choice.figures);
    chosen_fit = std::move(choice.description);
    lambda_scores = std::move(choice.scores);
    resolved.member("fit") = std::move(choice.fit);
    return resolve(resolved, registry, inputs);
  }

  /// Warns of what the data leaves open, and then lets go of the entries unless they are needed.
  void inspect_data(const AttemptPlan<S>& main, const std::vector<std::string>& from_reading) {
    const auto sampling = sampled_pattern(*problem_.op);
    if (const NonlinearOperator* nonlinear = curve()) {
      if (!problem_.start && nonlinear == problem_.op->template as<NonlinearOperator>())
        require_finite_start(*nonlinear);
      warnings = nonlinear->warnings();
    }
    if (source || sampling) warnings = from_reading;
    if (source) doubt_diagonal(*source->observed, config, warnings);
    if (source) data_.empty_columns = files::columns_without_entries(*source->observed);
    if (sampling) {
      for (std::string& warning : find_empty_lines(*sampling, main, source, data_))
        warnings.push_back(std::move(warning));
    }
    if (source && data_.standardisation.biases) data_.rated = source->observed;
    if (!source || needs_ == Sharing::Needs::entries) return;
    source->observed = std::make_shared<const Observations>(Observations{source->observed->shape});
    source->layout = nullptr;
  }

  /// Its step has been chosen.
  Problem<S> problem_;
  /// What `auto` chose it from.
  std::vector<NamedStep<S>> candidates_;
  std::map<std::string, double> chosen_figures_;
  DataContext data_;
  Sharing::Needs needs_;
  std::optional<Checkpoints<S>> checkpoints_;
  double setup_seconds_ = 0;
};

}  // namespace

std::unique_ptr<Job> single_job(const Value& resolved, const Registry& registry, JobData data,
                                const std::optional<Checkpointing>& checkpointing,
                                const Observer& choosing) {
  if (has_complex_unknown(resolved, registry, data.inputs))
    return std::make_unique<SingleJob<Complex>>(resolved, registry, std::move(data), checkpointing,
                                                choosing);
  return std::make_unique<SingleJob<double>>(resolved, registry, std::move(data), checkpointing,
                                             choosing);
}

}  // namespace irls
