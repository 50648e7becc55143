#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// Its iterates are 1 + errors[n] in every entry, so their changes are known.
class ScriptedStep final : public Step<double> {
 public:
  explicit ScriptedStep(std::vector<double> errors) : errors_(std::move(errors)) {}

 private:
  Assessment assess(const Subproblem<double>& /*problem*/) const override { return {}; }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const Shape shape = problem.op->shape();
    const double error = errors_[std::min(last.inner_iterations, std::ssize(errors_) - 1)];
    return {Iterate<double>(RealMatrix::Constant(shape.rows, shape.cols, 1 + error)),
            last.inner_iterations + 1};
  }

  std::vector<double> errors_;
};

Summary follow_script(const std::vector<double>& errors, const std::vector<std::string>& settings) {
  Inputs inputs;
  inputs.provide("data", observe<double>(RealMatrix::Ones(2, 2), {{0, 0, 1}, {0, 1, 0}}));
  auto problem = make_problem<double>(completion_preset("irls-m", 1, settings), inputs);
  problem.steps = {{"scripted", std::make_shared<ScriptedStep>(errors)}};
  State<double> state = initial_state(problem);
  return solve(problem, state);
}

}  // namespace

BOOST_AUTO_TEST_CASE(remaining_saves_the_iterations_that_would_only_confirm) {
  const std::vector errors{1e-1, 1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1e-13};
  BOOST_TEST(follow_script(errors, {"stop.tolerance=2e-11"}).iterations == 7);
  const Summary early = follow_script(errors, {"stop.tolerance=2e-11", "stop.remaining=2e-9"});
  BOOST_TEST(early.iterations == 5);
  check_mentions(early.message, {"still to come, about 1e-09"});
}

BOOST_AUTO_TEST_CASE(remaining_trusts_neither_a_slow_fall_nor_a_single_fast_one) {
  const std::vector<std::string> settings{"stop.tolerance=0", "stop.remaining=1e-2"};
  BOOST_TEST(follow_script({0.16, 0.08, 0.04, 0.02, 0.01, 0.005, 0}, settings).iterations == 8);
  BOOST_TEST(follow_script({0.4, 0.2, 0.1, 0.0999, 0.05, 0}, settings).iterations == 7);
}
