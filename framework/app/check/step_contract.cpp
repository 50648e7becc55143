#include "app/check/contracts.hpp"
#include "app/check/trial.hpp"
#include "io/entries.hpp"
#include "irls/config/compose.hpp"
#include "job/attempts/attempts.hpp"

namespace irls::check {
namespace {

struct TrialProblem {
  const char* name;
  /// Its [problem] and its solver, whose step gives the reference.
  std::string toml;
};

std::vector<TrialProblem> trial_problems() {
  const std::string entries = "problem = { rows = 8, cols = 6, rank = 1, fraction = 0.7 }\n";
  const std::string dense =
      "problem = { operator = 'dense', rows = 6, cols = 4, rank = 1, support = 3, fraction = 0.6 "
      "}\n";
  const std::string penalty = "fit = { type = 'penalty', lambda = 0.1 }\n";
  const auto term = [](const char* regulariser, const char* weight) {
    return fmt::format(
        "[[term]]\nregulariser = '{}'\nweight = '{}'\nsmoothing = {{ type = 'order', order = 2 "
        "}}\n",
        regulariser, weight);
  };
  const std::string direct = "step = 'direct'\n";
  return {
      {"completion", entries + direct + term("log-det", "harmonic")},
      {"one-sided completion with a penalty",
       entries + direct + penalty + term("schatten", "left")},
      {"robust completion",
       entries + direct +
           "fit = { type = 'robust', regulariser = 'entry-lp', smoothing = 'quantile' }\n" +
           term("schatten", "right")},
      {"two terms", dense + direct + term("log-det", "geometric") + term("row-log", "diagonal")},
      {"a sum of components", dense + direct + penalty + term("log-det", "harmonic") +
                                  "component = 'L'\n" + term("entry-log", "diagonal") +
                                  "component = 'S'\n"},
      {"a sparse matrix with a penalty", dense + direct + penalty + term("entry-lp", "diagonal")},
      {"rank-one probes",
       "problem = { operator = 'rank-one', rows = 6, cols = 4, rank = 1, fraction = 0.7 }\n" +
           direct + term("log-det", "harmonic")},
      {"a convex stage", entries + "preset = 'multi-stage'\nfit = 'exact'"},
      {"a nearest matrix", "problem = { rows = 6, cols = 6, rank = 1, fraction = 0.7 }\n" +
                               penalty + "constraint = ['psd', 'unit-diagonal']"},
      {"a nonlinear fit",
       "problem = { operator = 'phase', rows = 3, cols = 1, measurements = 30, snr = 100 }\n"
       "fit = { type = 'robust', regulariser = 'entry-lp', smoothing = 'quantile' }"}};
}

/// What the step minimises, without the exact fit's constraint.
template <Scalar S>
double model_value(const Subproblem<S>& problem, const Iterate<S>& x) {
  const Matrix<S> residual = problem.op->residual(x);
  double value = problem.fit.lambda > 0 ? residual.squaredNorm() / (2 * problem.fit.lambda) : 0;
  if (problem.residual.model)
    value += problem.residual.scale * problem.residual.model->value(residual);
  for (const ScaledModel<S>& term : problem.terms)
    value += term.scale * term.model->value(x.dense());
  return value;
}

template <Scalar S>
bool check_on(const Step<S>& step, const TrialProblem& trial, const Registry& registry,
              Findings& findings) {
  Value config = expand_preset(parse_config(trial.toml));
  if (is_complex<S> && config["problem"]["operator"].is_set() &&
      config["problem"]["operator"].text() == "phase")
    return false;
  set_key(config, "stop.max_iterations", 1);
  const Problem<S> problem = compose_trial<S>(config, registry).problem;
  State<S> state = initial_state(problem);
  if (!step.assess(subproblem(problem, state)).refusal.empty()) return false;

  make_attempts(problem, state, {});
  const Subproblem<S> second = subproblem(problem, state);
  const Iterate<S> found = step.solve(second, {state.x()}).x;
  const std::string on = fmt::format("on {}", trial.name);
  findings.expect(found.shape() == problem.op->shape(), "shape",
                  on + ", the result has the wrong shape");
  if (found.shape() != problem.op->shape()) return true;
  const double least =
      model_value(second, choose_step(problem).solver->solve(second, {state.x()}).x);
  findings.expect_small(model_value(second, found) / least - 1, 1e-4, "minimises the model",
                        on + ", the model exceeds its minimum");
  if (problem.fit.type == Fit::Type::exact) {
    findings.expect_small(problem.op->residual(found).norm() / problem.op->measurements().norm(),
                          1e-5, "exact fit", on + ", A(X) differs from y");
  }
  findings.expect_small(
      relative_difference(step.solve(second, {state.x()}).x.dense(), found.dense()), 0,
      "repeatable", on + ", a second call differs");
  return true;
}

/// A step that only moves towards the minimiser is judged by where the loop takes it.
template <Scalar S>
void check_recovery(const Step<S>& step, const Registry& registry, Findings& findings) {
  Value config = parse_config("preset = 'matrix-irls'\nterm.smoothing.order = 2");
  config.member("problem") = parse_config("rows = 40\ncols = 30\nrank = 2\nfraction = 0.6");
  auto [problem, truth] = compose_trial<S>(config, registry);
  problem.steps = {{"the step", {std::shared_ptr<void>(), &step}}};
  State<S> state = initial_state(problem);
  make_attempts(problem, state, {});
  findings.expect_small(relative_difference(state.x().dense(), truth), 1e-6, "recovers a matrix",
                        "on a well-sampled completion, the result differs from the truth");
}

/// A step that takes limits must end where `direct` does as ε falls.
template <Scalar S>
void check_limit(const Step<S>& step, const Registry& registry, Findings& findings) {
  Value config = parse_config(
      "step = 'direct'\nfit = { type = 'penalty', lambda = 0.01 }\nterm.regulariser = "
      "'entry-lp'\nstop.rescue = false");
  config.member("problem") =
      parse_config("operator = 'dense'\nrows = 6\ncols = 4\nrank = 1\nsupport = 3\nfraction = 0.6");
  Problem<S> problem = compose_trial<S>(config, registry).problem;
  const auto refuses = [&] {
    return !step.assess(subproblem(problem, initial_state(problem))).refusal.empty();
  };
  if (refuses()) {
    set_key(config, "term.transform", "difference");
    config.member("problem") = parse_config("rows = 12\ncols = 3\nrank = 1\nfraction = 1");
    problem = compose_trial<S>(config, registry).problem;
  }
  if (refuses()) {
    set_key(config, "term.regulariser", Value::Table{{"type", "entry-lp"}, {"p", 2.0}});
    problem = compose_trial<S>(config, registry).problem;
  }
  State<S> plain = initial_state(problem);
  make_attempts(problem, plain, {});
  problem.steps = {{"the step", {std::shared_ptr<void>(), &step}}};
  State<S> state = initial_state(problem);
  make_attempts(problem, state, {});
  findings.expect(state.step.gap.has_value(), "gives its gap",
                  "on an ℓ1 problem, the result has none");
  findings.expect_small(relative_difference(state.x().dense(), plain.x().dense()), 1e-4,
                        "minimises the limit",
                        "on an ℓ1 problem, the result differs from the minimiser");
}

/// A step that learns its weights must keep the data, and beat the mean on a smooth matrix.
void check_learning(const Step<double>& step, const StepMaker<double>& on_array,
                    const Registry& registry, Findings& findings) {
  Random random(1);
  Observations data{{40, 30}};
  const RealMatrix truth =
      RealMatrix::NullaryExpr(40, 30, [](Index i, Index j) { return std::sin(0.2 * i + 0.3 * j); });
  for (Index k = 0; k < truth.size(); ++k) {
    if (random.uniform() < 0.8) files::add_entry(data, k % 40, k / 40, truth(k), false);
  }
  Inputs inputs;
  inputs.provide("data", MatrixFile{std::make_shared<Observations>(std::move(data))});
  Value config = parse_config(
      "operator = { type = 'entries', data = 'data' }\nstop.stages = 10\ncheck = []\n"
      "term = [{ regulariser = 'log-det', smoothing = { type = 'decay', factor = 0.6 } }]");
  Problem<double> problem = compose<double>(resolve(config, registry, inputs), registry, inputs);
  if (!step.assess(subproblem(problem, initial_state(problem))).refusal.empty()) {
    set_key(config, "term.0.transform", "patches");
    problem = compose<double>(resolve(config, registry, inputs), registry, inputs);
  }
  problem.steps = {{"the step", {std::shared_ptr<void>(), &step}}};
  if (!step.assess(subproblem(problem, initial_state(problem))).refusal.empty()) {
    problem.terms.front().transform = nullptr;
    problem.axes = {{40, 5, 6}};
    problem.fit.type = Fit::Type::learned;
    problem.steps = {{"the step", on_array(problem.axes)}};
  }
  State<double> state = initial_state(problem);
  const double residual = make_attempts(problem, state, {}).residual;
  if (problem.fit.type == Fit::Type::exact)
    findings.expect_small(residual, 1e-12, "exact fit", "A(X) differs from y");
  findings.expect_small(relative_difference(state.x().dense(), truth), 0.1, "fills a matrix",
                        "on a smooth matrix, the result differs from the truth");
}

}  // namespace

template <Scalar S>
void check_step(const Step<S>& step, const StepMaker<S>& on_array, const Registry& registry,
                Findings& findings) {
  if constexpr (!is_complex<S>) {
    if (step.solves(Fit::Type::exact, Limit::none) == Solves::own)
      return check_learning(step, on_array, registry, findings);
  }
  if (step.solves(Fit::Type::penalty, Limit::norms) == Solves::limit)
    return check_limit(step, registry, findings);
  if (step.solves(Fit::Type::exact, Limit::none) == Solves::descent)
    return check_recovery(step, registry, findings);
  bool tried = false;
  for (const TrialProblem& trial : trial_problems())
    tried |= check_on(step, trial, registry, findings);
  findings.expect(tried, "accepts a problem",
                  "it accepts none of the trial problems, so it cannot be tested");
}

template void check_step(const Step<double>&, const StepMaker<double>&, const Registry&, Findings&);
template void check_step(const Step<Complex>&, const StepMaker<Complex>&, const Registry&,
                         Findings&);

}  // namespace irls::check
