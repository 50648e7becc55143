#include "irls/engine/engine.hpp"

#include "irls/base/parallel.hpp"
#include "irls/config/presets.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// Returns NaN from its third call on.
class FailingStep final : public Step<double> {
  Assessment assess(const Subproblem<double>& /*problem*/) const override { return {}; }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const Shape shape = problem.op->shape();
    const Index calls = last.inner_iterations + 1;
    return {Iterate<double>(RealMatrix::Constant(shape.rows, shape.cols, calls < 3 ? calls : NAN)),
            calls};
  }
};

Summary summary_of(const Problem<double>& problem, const Observer& observer = {}) {
  State<double> state = initial_state(problem);
  return solve(problem, state, observer);
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(the_default_recovers_from_few_entries, S, BothScalars) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Completion<S> data({90, 70}, 4, 1100, seed);
    BOOST_TEST(relative_error(solution<S>(completion_preset("default", 4), data.inputs),
                              data.truth) < 1e-9);
  }
}

BOOST_AUTO_TEST_CASE(scaling_the_data_only_scales_the_result) {
  Random random(1);
  const Shape shape{30, 20};
  const RealMatrix truth = low_rank<double>(shape, 2, random);
  const Cells cells = random_cells(shape, 300, 3, random);
  for (const std::string preset : {"default", "irls-m", "hm-irls", "matrix-irls"}) {
    const auto after_five = [&](double scale) -> RealMatrix {
      Inputs inputs;
      inputs.provide("data", observe<double>(scale * truth, cells));
      return solution<double>(completion_preset(preset, 2, {"stop.max_iterations=5"}), inputs) /
             scale;
    };
    for (const double scale : {1e-80, 1e-8, 1e8, 1e80}) {
      BOOST_TEST(relative_error(after_five(scale), after_five(1)) < 1e-6, preset << " " << scale);
    }
  }
}

BOOST_AUTO_TEST_CASE(the_thread_count_does_not_change_a_bit) {
  Completion<double> data({2600, 400}, 6, 170'000, 2);
  for (const std::string preset : {"default", "irls-m"}) {
    const auto with_threads = [&](int threads) {
      const ThreadLimit limit(threads);
      return solution<double>(completion_preset(preset, 6, {"stop.max_iterations=4"}), data.inputs);
    };
    const RealMatrix one = with_threads(1), two = with_threads(2);
    BOOST_TEST(std::equal(one.data(), one.data() + one.size(), two.data()));
  }
}

BOOST_AUTO_TEST_CASE(the_cheapest_step_is_chosen) {
  Completion<double> data({300, 200}, 3, 9000, 3);
  const auto chosen = [&](const std::string& preset) {
    return choose_step(make_problem<double>(completion_preset(preset, 3), data.inputs)).name;
  };
  BOOST_TEST(chosen("irls-m") == "columns");
  BOOST_TEST(chosen("matrix-irls") == "tangent-cg");
}

BOOST_AUTO_TEST_CASE(smoothing_rules_follow_their_formulas) {
  Completion<double> data({12, 10}, 2, 80, 4);
  const auto run = [&](const std::string& rule) {
    return states(make_problem<double>(completion_preset("irls-m", 2, {"term.smoothing=" + rule}),
                                       data.inputs),
                  4);
  };
  const auto close = boost::test_tools::tolerance(1e-12);
  const auto decay = run("{type='decay', factor=0.5}");
  const RealVector sigma = svd(decay[0].x().dense()).values;
  BOOST_TEST(decay[2].terms[0].epsilon == sigma(0) / 8, close);
  BOOST_TEST(run("{type='decay', factor=0.01, floor=0.25}")[3].terms[0].epsilon == 0.25);
  BOOST_TEST(run("{type='fixed', epsilon=0.3}")[0].terms[0].epsilon == 0.3);
  BOOST_TEST(run("{type='order', order=3, gamma=0.5}")[0].terms[0].epsilon == sigma(3) / 2, close);
}

BOOST_AUTO_TEST_CASE(an_early_stop_never_looks_like_convergence) {
  Completion<double> data({12, 10}, 2, 80, 5);
  auto problem = make_problem<double>(completion_preset("irls-m", 2), data.inputs);
  const Summary cancelled = summary_of(problem, [](const Progress& p) { return p.iteration < 2; });
  BOOST_TEST(name_of(cancelled.status) == "cancelled");
  BOOST_TEST(cancelled.iterations == 2);

  problem.stop.max_iterations = 3;
  BOOST_TEST(name_of(summary_of(problem).status) == "max_iterations");

  problem.steps = {{"failing", std::make_shared<FailingStep>()}};
  State<double> state = initial_state(problem);
  const Summary failed = solve(problem, state);
  BOOST_TEST(name_of(failed.status) == "failed");
  check_mentions(failed.message, {"iteration 3", "'failing'", "not finite"});
  BOOST_TEST(state.x().dense()(0, 0) == 2);
}

BOOST_AUTO_TEST_CASE(a_step_starts_cold_if_its_memory_does_not_fit) {
  Completion<double> data({8, 8}, 1, 40, 1);
  for (const Value& config :
       {completion_preset("hm-irls", 1, {"step=direct"}),
        completion_preset("hm-irls", 1, {"step=cg"}),
        configure(find_preset("nuclear-norm").text, {"operator.data=data"})}) {
    const Problem<double> problem = make_problem<double>(config, data.inputs);
    const State<double> state = states(problem, 1).back();
    const auto step_with = [&](const std::vector<RealMatrix>& memory) {
      StepResult<double> last = state.step;
      last.memory = memory;
      return choose_step(problem).solver->solve(subproblem(problem, state), last).x.dense();
    };
    BOOST_TEST((step_with({RealMatrix::Ones(2, 3)}) == step_with({})));
  }
}
