#include "irls/app/experiments.hpp"

#include <tbb/task_arena.h>

#include <algorithm>
#include <mutex>

#include "app/experiments/shared_trials.hpp"
#include "app/experiments/synthetic.hpp"
#include "base/place.hpp"
#include "config/checker.hpp"
#include "config/orders.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/parallel.hpp"
#include "irls/config/compose.hpp"
#include "irls/engine/engine.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "job/attempts/attempts.hpp"
#include "job/notes.hpp"

namespace irls {
namespace {

/// Keys that say what to run. The rest change the solver that results.
bool shapes_the_sweep(std::string_view key) {
  return key.starts_with("problem.") || key.starts_with("sweep.") || key.starts_with("preset") ||
         key.starts_with("seed");
}

/// TOML nests an unquoted dotted key, so nested tables are joined again.
void flatten_grid(const Value& node, const std::string& key, Value::Table& grid) {
  if (node.get<Value::Table>() || !node.is_set()) {
    for (const auto& [name, child] : node.table()) flatten_grid(child, join_key(key, name), grid);
  } else if (node.list().empty()) {
    reject_at(node, join_key("grid", key), "must be a list with at least one value");
  } else {
    grid.emplace_back(key, node);
  }
}

/// Applies KEY=LIST. The key is not split, since all of it names one axis.
void change_grid(std::string_view setting, Value::Table& grid) {
  const std::size_t equals = std::min(setting.find('='), setting.size());
  std::string key(setting.substr(0, equals));
  std::erase(key, '"');
  Value parsed;
  apply_setting(parsed, fmt::format("grid{}", setting.substr(equals)));
  Value::Table axes;
  flatten_grid(parsed["grid"], key, axes);
  for (auto& axis : axes) {
    const auto same = std::ranges::find(grid, axis.first, &Value::Table::value_type::first);
    (same == grid.end() ? grid.emplace_back() : *same) = std::move(axis);
  }
}

/// One point of the grid.
class Experiment {
 public:
  Experiment(Value config, const Value::Table& choices, const std::vector<std::string>& settings,
             const Registry& registry)
      : registry_(registry) {
    for (const auto& [key, value] : choices) {
      if (shapes_the_sweep(key)) set_key(config, key, value);
    }
    Inputs none;
    spec_ = Checker(registry, none)
                .parameters(config["problem"], "problem", sweep_sections()[1].parameters);
    for (const char* key : {"problem", "grid", "sweep", "set"}) config.erase(key);

    const ProblemSize size(spec_, registry_);
    solver_ = expand_preset(std::move(config));
    solver_.erase("operator");  // What is there at the end came from the grid or the settings.
    solver_.member("field") = size.complex ? "complex" : "real";
    const auto override_keys = [&] {
      for (const std::string& setting : settings) apply_setting(solver_, setting);
      for (const auto& [key, value] : choices) {
        if (!shapes_the_sweep(key)) set_key(solver_, key, value);
      }
    };
    if (solver_["search"]["sparsity"].is_set())
      set_key(solver_, "search.sparsity", size.order(Structure::row_norms, false));
    // Overrides may change which terms have an order, and may also set one.
    override_keys();
    const std::vector<OrderKey> orders = order_keys(solver_, registry);
    for (const OrderKey& order : orders)
      set_key(solver_, order.key, size.order(order.structure, order.on_residual));
    override_keys();
    for (const OrderKey& order : order_keys(solver_, registry)) {
      if (!order.is_set)
        set_key(solver_, order.key, size.order(order.structure, order.on_residual));
    }
  }

  Trial run(Index number, bool keep_errors) const {
    const ProblemSize size(spec_, registry_);
    return size.complex ? run<Complex>(size, number, keep_errors)
                        : run<double>(size, number, keep_errors);
  }

 private:
  template <Scalar S>
  Trial run(const ProblemSize& size, Index number, bool keep_errors) const {
    const Index seed = solver_["seed"].is_set() ? solver_["seed"].integer() : 0;
    // The streams from 0 upward are the solver's.
    SyntheticProblem<S> data(size, solver_["operator"], registry_, Random(seed, ~number));
    Value config = solver_;
    config.member("operator") = data.op;
    if (data.constraint.is_set()) {
      Value& given = config.member("constraint");
      if (!given.get<Value::List>()) given = Value::List(given.is_set() ? 1 : 0, given);
      given.get<Value::List>()->push_back(data.constraint);
    }
    const Problem<S> problem =
        compose<S>(resolve(config, registry_, data.inputs), registry_, data.inputs);
    data.inputs = Inputs();

    Trial trial;
    State<S> state = initial_state(problem);
    const auto error = [&] {
      const Matrix<S> x = sum_of_components(*problem.op, state.x()).dense();
      const double mirrored =
          size.op.random_instances.loses_sign ? (x + data.truth).norm() : HUGE_VAL;
      return std::min((x - data.truth).norm(), mirrored) / data.truth.norm();
    };
    trial.summary = make_attempts(problem, state, {[&](const Progress&) {
                                    if (keep_errors) trial.errors.push_back(error());
                                    return true;
                                  }});
    trial.summary.history = {};
    trial.error = error();
    return trial;
  }

  const Registry& registry_;
  Value spec_;
  Value solver_;
};

/// A sweep whose trials are still to be run, with an experiment for each point.
std::pair<SweepResult, std::vector<Experiment>> plan_sweep(Value config,
                                                           const std::vector<std::string>& settings,
                                                           const Registry& registry) {
  constexpr std::string_view of_grid = "grid.";
  Value::Table grid;
  flatten_grid(config["grid"], "", grid);
  std::vector<std::string> solver_settings;
  for (const Value& setting : config["set"].list()) {
    if (!setting.get<std::string>())
      reject_at(setting, "set", "must be a list of texts such as \"step=cg\"");
    solver_settings.push_back(setting.text());
  }
  for (const std::string& setting : settings) {
    if (setting.starts_with(of_grid)) {
      change_grid(std::string_view(setting).substr(of_grid.size()), grid);
      config.member("grid") = grid;
    } else if (shapes_the_sweep(setting)) {
      apply_setting(config, setting);
    } else {
      solver_settings.push_back(setting);
    }
  }
  if (!solver_settings.empty())
    config.member("set") = Value::List(solver_settings.begin(), solver_settings.end());
  if (config["operator"].is_set())
    reject_at(config["operator"], "operator", "a sweep takes a [problem] instead");
  Inputs none;
  SweepResult result{
      Checker(registry, none).parameters(config["sweep"], "sweep", sweep_sections()[0].parameters)};
  result.config = config;
  result.grid = std::move(grid);
  const Index trials = result.options["trials"].integer();

  std::vector<Value::Table> combinations(1);
  for (const auto& [key, values] : result.grid) {
    if (combinations.size() * values.list().size() * trials > 10'000'000) {
      reject_at(values, "grid", "has more than the limit of 10 million trials");
    }
    std::vector<Value::Table> longer;
    for (const Value::Table& choices : combinations) {
      for (const Value& value : values.list())
        longer.emplace_back(choices).emplace_back(key, value);
    }
    combinations = std::move(longer);
  }
  std::vector<Experiment> experiments;
  for (const Value::Table& choices : combinations) {
    experiments.emplace_back(config, choices, solver_settings, registry);
    GridPoint& point = result.points.emplace_back();
    point.trials.resize(trials);
    for (const auto& [key, value] : choices) {
      point.labels.push_back(value.get<std::string>() ? value.text() : inline_toml(value));
    }
  }

  return {std::move(result), std::move(experiments)};
}

}  // namespace

void transfer(Notes& notes, Trial& trial) { notes(trial.summary, trial.error, trial.errors); }

Value resolve_sweep(Value config, const std::vector<std::string>& settings,
                    const Registry& registry) {
  SweepResult result = plan_sweep(std::move(config), settings, registry).first;
  result.config.member("sweep") = result.options;
  return result.config;
}

SweepResult run_experiments(Value config, const std::vector<std::string>& settings,
                            const Registry& registry,
                            const std::function<void(Index, Index)>& on_trial, const Team& team,
                            Memo* memo) {
  const ComputeScope scope;
  auto plan = plan_sweep(std::move(config), settings, registry);
  SweepResult& result = plan.first;
  if (memo) memo->claim("sweep", to_toml(result.config));
  const bool keep_errors = result.options["plot"].text() == "convergence";
  const std::vector<TrialPlace> own = trials_of(team.index(), team.size(), result);
  std::mutex mutex;
  Index done = 0;
  parallel_for(std::ssize(own), 1, [&](Index n, Index) {
    const TrialPlace at = own[n];
    bool is_new = false;
    const auto run = [&] {
      // Otherwise a thread that waits inside one trial would start another.
      Trial trial = tbb::this_task_arena::isolate(
          [&] { return plan.second[at.point].run(at.trial, keep_errors); });
      if (trial.summary.status == Status::cancelled) throw Interrupted();
      is_new = true;
      return trial;
    };
    result.points[at.point].trials[at.trial] =
        remembered(memo, fmt::format("trial {} {}", at.point, at.trial), run);
    const std::lock_guard lock(mutex);
    ++done;
    if (on_trial && is_new) on_trial(done, std::ssize(own));
  });
  collect_trials(team, result);
  return std::move(result);
}

}  // namespace irls
