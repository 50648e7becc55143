// Attempts: the default ones, and those that a config lists.
#include "irls/app/completion.hpp"
#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"
#include "support/scratch.hpp"

using namespace irls;
using namespace irls::test;

namespace {

struct Ending {
  Summary summary;
  RealMatrix x;
};

Ending complete(Inputs& inputs, const CompletionOptions& options,
                const std::optional<Checkpointing>& checkpointing = {}, Index stop_at = 0) {
  const Value config = plan_completion("data", options, registry(), inputs).config;
  const Solution solution =
      Job::prepare(config, registry(), inputs, checkpointing)->solve([&](const Progress& now) {
        return now.iteration != stop_at;
      });
  const Shape shape = solution.estimate->shape();
  return {solution.summary, to_matrix<double>(solution.estimate->rows(0, shape.rows), shape)};
}

/// Rank 3 with noise of this size on `count` entries.
Inputs noisy(Shape shape, Index count, double noise) {
  Random random(7);
  const RealMatrix truth = low_rank<double>(shape, 3, random);
  const RealMatrix seen = truth + noise * random.gaussian<double>(shape.rows, shape.cols);
  Inputs inputs;
  inputs.provide("data", observe(seen, random_cells(shape, count, 4, random)));
  return inputs;
}

}  // namespace

BOOST_AUTO_TEST_CASE(the_shortcut_solves_well_sampled_problems_alone) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Completion<double> data({300, 120}, 5, 8000, seed);
    const Ending ending = complete(data.inputs, {.rank = 5});
    BOOST_TEST(ending.summary.step == "alternating");
    BOOST_TEST(ending.summary.iterations < 35);
    BOOST_TEST(ending.summary.rank == 5);
    BOOST_TEST(relative_error(ending.x, data.truth) < 2e-9);
  }
}

BOOST_AUTO_TEST_CASE(a_rank_that_is_too_high_still_gives_the_matrix) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    Completion<double> data({70, 60}, 2, 1500, seed);
    const Ending ending = complete(data.inputs, {.rank = 3 + static_cast<Index>(seed % 5)});
    BOOST_TEST(relative_error(ending.x, data.truth) < 1e-8, "seed " << seed);
  }
}

BOOST_AUTO_TEST_CASE(noise_is_settled_in_the_first_attempt) {
  Inputs inputs = noisy({80, 60}, 2400, 0.01);
  const Ending ending = complete(inputs, {.rank = 3});
  BOOST_TEST(name_of(ending.summary.status) == "converged");
  BOOST_TEST(ending.summary.step == "alternating");
  BOOST_TEST(!ending.summary.diagnostics.contains("attempts"));
  BOOST_TEST(ending.summary.warnings.empty());
  BOOST_TEST(relative_error(ending.x, complete(inputs, {.preset = "harmonic-cg", .rank = 3}).x) <
             1e-3);

  const Summary alone =
      complete(inputs, {.rank = 3, .settings = {"step=alternating", "stop.noise=0"}}).summary;
  BOOST_TEST(name_of(alone.status) == "stalled");
  check_mentions(alone.message, {"no exact fit"});
}

BOOST_AUTO_TEST_CASE(asking_for_another_method_drops_the_shortcut) {
  Completion<double> data({60, 50}, 2, 1200, 1);
  const auto step_with = [&](const std::string& setting) {
    return complete(data.inputs, {.rank = 2, .settings = {setting}}).summary.step;
  };
  for (const char* setting : {"term.weight=geometric", "step.tolerance=0.01", "shortcut.patience=0",
                              "fit={type='penalty', lambda=0.1}"})
    BOOST_TEST(step_with(setting) == "tangent-cg", setting);
  for (const char* setting :
       {"term.smoothing.gamma=0.9", "term.weight=harmonic", "step.tolerance=0.05"})
    BOOST_TEST(step_with(setting) == "alternating", setting);
}

BOOST_AUTO_TEST_CASE(restarts_leave_the_bad_minima_of_scarce_data) {
  int restarted = 0;
  for (std::uint64_t seed = 1; seed <= 100 && restarted == 0; ++seed) {
    Completion<double> data({100, 100}, 8, 1800, seed);
    const Summary summary = complete(data.inputs, {.rank = 8}).summary;
    // A line with only as many entries as the rank can leave another exact fit, as good as any.
    const bool fits = summary.tail < 1e-8;
    BOOST_TEST((fits || summary.status != Status::converged || !summary.warnings.empty()),
               "seed " << seed);
    restarted += fits && summary.diagnostics.contains("restarts") ? 1 : 0;
  }
  BOOST_TEST(restarted > 0);
}

BOOST_AUTO_TEST_CASE(scarce_noisy_data_is_tried_again_and_resumes_in_any_attempt) {
  Inputs inputs = noisy({40, 30}, 330, 0.01);
  const Ending whole = complete(inputs, {.rank = 3});
  BOOST_TEST(whole.summary.diagnostics.at("restarts") >= 2);
  BOOST_TEST_REQUIRE(whole.summary.warnings.size() == 1U);
  check_mentions(whole.summary.warnings[0], {"no matrix of rank 3", "noise"});

  const Scratch scratch;
  const Checkpointing checkpointing{.path = scratch.path("state"), .resume = true};
  for (Index stop = 3; stop < whole.summary.iterations; stop += 7)
    BOOST_TEST(complete(inputs, {.rank = 3}, checkpointing, stop).summary.iterations == stop);
  BOOST_TEST((complete(inputs, {.rank = 3}, checkpointing).x == whole.x));
}

BOOST_AUTO_TEST_CASE(scarce_data_needs_no_rank) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    Completion<double> data({100, 100}, 8, 1900, seed);
    BOOST_TEST(relative_error(complete(data.inputs, {}).x, data.truth) < 1e-8);
  }
}

BOOST_AUTO_TEST_CASE(a_rest_between_two_magnitudes_is_no_answer) {
  struct Capped final : Regulariser {
    Structure structure() const override { return Structure::entries; }
    double penalty(double t, double epsilon) const override {
      return std::pow(std::min(t, epsilon), 2) / 2;
    }
    double weight(double t, double epsilon) const override { return t <= epsilon ? 1 : 0; }
  };
  Random random(1);
  const RealMatrix a = random.gaussian<double>(30, 40);
  RealMatrix truth = RealMatrix::Zero(40, 1);
  truth.topRows(3) << 100, 1, 0.01;
  Inputs inputs;
  inputs.provide("a", to_array(a));
  inputs.provide("y", to_array<double>(a * truth));
  auto problem = make_problem<double>(configure(R"(
    operator = { type = "dense", matrix = "a", measurements = "y" }
    term = { regulariser = "entry-log" })"),
                                      inputs);
  problem.terms.front().regulariser = std::make_shared<Capped>();
  State<double> state = initial_state(problem);
  BOOST_TEST((solve(problem, state).status == Status::converged));
  BOOST_TEST(relative_error(state.x().dense(), truth) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_step_for_transforms_that_rests_off_an_exact_fit_has_stalled) {
  struct Astray final : Step<double> {
    Assessment assess(const Subproblem<double>& /*problem*/) const override { return {}; }
    StepResult<double> solve(const Subproblem<double>& problem,
                             const StepResult<double>& /*last*/) const override {
      const auto [rows, cols] = problem.op->shape();
      return {Iterate<double>(RealMatrix::Constant(rows, cols, 1e6))};
    }
  };
  Completion<double> data({16, 12}, 2, 90, 1);
  auto problem = make_problem<double>(
      configure(R"(term = { transform = "gradient", regulariser = "row-log" })"), data.inputs);
  problem.steps = {{"astray", std::make_shared<Astray>()}};
  problem.attempts.resize(1);
  State<double> state = initial_state(problem);
  const auto outcome = solve(problem, state);
  BOOST_TEST(name_of(outcome.status) == "stalled");
  check_mentions(outcome.message, {"no exact fit", "add bounds"});
}

BOOST_AUTO_TEST_CASE(a_rescue_resumes_with_the_same_bits) {
  Completion<double> data({16, 12}, 2, 90, 1);
  const Value config = configure(R"(
    [[term]]
    regulariser = "schatten"
    weight = "arithmetic"
    smoothing = { type = "decay", factor = 0.2 })");
  const auto run = [&](const std::optional<Checkpointing>& checkpointing, Index stop_at) {
    const Solution solution =
        Job::prepare(config, registry(), data.inputs, checkpointing)
            ->solve([&](const Progress& now) { return now.iteration != stop_at; });
    return Ending{solution.summary, to_matrix<double>(solution.estimate->rows(0, 16), {16, 12})};
  };
  const Ending whole = run({}, 0);
  BOOST_TEST(whole.summary.diagnostics.contains("rescues"));
  const Scratch scratch;
  const Checkpointing checkpointing{.path = scratch.path("state"), .resume = true};
  for (Index stop = 1; stop < whole.summary.iterations; stop += 1 + stop / 8)
    run(checkpointing, stop);
  BOOST_TEST((run(checkpointing, 0).x == whole.x));
}

namespace {

/// Gives the n-th result that it is shown the n-th of its answers, and the last from then on.
struct ScriptedCheck final : Check<double> {
  explicit ScriptedCheck(std::vector<std::optional<Objection::Severity>> answers)
      : script(std::move(answers)) {}

  std::optional<Objection> examine(const CheckedProblem<double>& /*problem*/,
                                   const AttemptResult<double>& result) const override {
    const auto answer = script[std::min(result.earlier.size(), script.size() - 1)];
    return answer ? std::optional(Objection{2, 1, "not good", *answer}) : std::nullopt;
  }

  std::vector<std::optional<Objection::Severity>> script;
};

/// Rests at once at a multiple of the matrix of ones.
struct Constant final : Step<double> {
  explicit Constant(double entry) : value(entry) {}

  Assessment assess(const Subproblem<double>& /*problem*/) const override { return {}; }
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& /*last*/) const override {
    if (std::isnan(value)) throw Breakdown("out of order");
    const auto [rows, cols] = problem.op->shape();
    return {Iterate<double>(RealMatrix::Constant(rows, cols, value))};
  }

  double value;
};

/// One attempt for each value, on an objective that is least at 3.
Ending constant_attempts(const std::vector<double>& values,
                         std::vector<std::optional<Objection::Severity>> script) {
  Inputs inputs;
  inputs.provide("data", observe<double>(RealMatrix::Constant(1, 1, 4), {{0}, {0}}));
  auto problem = make_problem<double>(configure(R"(
    term = { regulariser = "entry-lp", smoothing = { type = "fixed", epsilon = 0.01 } }
    fit = { type = "penalty", lambda = 1 })"),
                                      inputs);
  problem.checks = {{"scripted", std::make_shared<ScriptedCheck>(std::move(script))}};
  problem.attempts.clear();
  for (const double value : values)
    problem.attempts.push_back(
        {{}, {{fmt::format("{}", value), std::make_shared<Constant>(value)}}});
  State<double> state = initial_state(problem);
  Summary summary = solve(problem, state);
  return {std::move(summary), state.x().dense()};
}

}  // namespace

BOOST_AUTO_TEST_CASE(the_first_result_that_passes_is_the_answer) {
  using enum Objection::Severity;
  const Ending second = constant_attempts({3, 7, 3}, {fault, std::nullopt});
  BOOST_TEST(name_of(second.summary.status) == "converged");
  BOOST_TEST(second.x(0) == 7);
  BOOST_TEST(second.summary.diagnostics.at("attempts") == 2);

  const Ending warned = constant_attempts({7, 3}, {warning});
  BOOST_TEST(warned.x(0) == 7);
  BOOST_TEST(warned.summary.warnings == std::vector<std::string>{"not good"});
}

BOOST_AUTO_TEST_CASE(if_none_passes_the_least_objective_is_kept) {
  using enum Objection::Severity;
  const Ending stalled = constant_attempts({7, 2.5, 1, 4}, {fault});
  BOOST_TEST(name_of(stalled.summary.status) == "stalled");
  BOOST_TEST(stalled.summary.message == "not good");
  BOOST_TEST(stalled.summary.step == "2.5");
  BOOST_TEST(stalled.summary.diagnostics.at("objective") == 2.495 + 1.125,
             boost::test_tools::tolerance(1e-12));

  const Ending tolerated = constant_attempts({3, 7, 3}, {fault, retry, fault});
  BOOST_TEST(name_of(tolerated.summary.status) == "converged");
  BOOST_TEST(tolerated.x(0) == 7);
  BOOST_TEST(tolerated.summary.warnings.size() == 1U);
}

BOOST_AUTO_TEST_CASE(an_attempt_that_fails_gives_way_and_is_named) {
  const Ending ending = constant_attempts({NAN, 3}, {std::nullopt});
  BOOST_TEST(name_of(ending.summary.status) == "converged");
  BOOST_TEST_REQUIRE(ending.summary.warnings.size() == 1U);
  check_mentions(ending.summary.warnings[0], {"out of order"});
  BOOST_TEST(constant_attempts({3, NAN}, {Objection::Severity::fault}).x(0) == 3);
}

BOOST_AUTO_TEST_CASE(an_x_in_the_initial_state_is_a_start) {
  Completion<double> data({60, 50}, 3, 900, 2);
  for (const char* preset : {"default", "matrix-irls", "irls-col"}) {
    const auto problem = make_problem<double>(completion_preset(preset, 3), data.inputs);
    State<double> state = initial_state(problem);
    state.step.x = Iterate<double>(data.truth);
    BOOST_TEST(solve(problem, state).iterations <= 12, preset);
    BOOST_TEST(relative_error(state.x().dense(), data.truth) < 1e-8, preset);
  }
}

BOOST_AUTO_TEST_CASE(a_regulariser_with_no_stated_exponent_means_what_its_weight_says) {
  struct Absolute final : Regulariser {
    Structure structure() const override { return Structure::entries; }
    double penalty(double t, double epsilon) const override {
      return t <= epsilon ? t * t / 2 : epsilon * (t - epsilon / 2);
    }
    double weight(double t, double epsilon) const override { return std::min(epsilon / t, 1.0); }
  };
  BOOST_TEST(Absolute().exponent() == 1);
  Inputs inputs;
  inputs.provide("data", observe<double>(RealMatrix{{4, -0.5, -2}}, {{0, 0, 0}, {0, 1, 2}}));
  auto problem = make_problem<double>(
      configure(
          "term.regulariser = 'entry-lp'\nfit = { type = 'penalty', lambda = 1 }\nstep = 'direct'"),
      inputs);
  problem.terms.front().regulariser = std::make_shared<Absolute>();
  State<double> state = initial_state(problem);
  const Summary summary = solve(problem, state);
  BOOST_TEST(name_of(summary.status) == "converged");
  BOOST_TEST(relative_error<double>(state.x().dense(), RealMatrix{{3, 0, -1}}) < 1e-6);
  BOOST_TEST(summary.diagnostics.at("objective") == 5.125, boost::test_tools::tolerance(1e-6));
}
