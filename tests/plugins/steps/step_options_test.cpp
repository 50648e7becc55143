// The options of steps that change how they get to their result.
#include "irls/linalg/dense.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// X* X about the mean row, plus the covariance of each row's holes given its samples, where rows
/// have the covariance `prior`.
RealMatrix expected_moment(const RealMatrix& x, const Pattern& pattern, const RealMatrix& prior) {
  const RealMatrix centred = x.rowwise() - x.colwise().mean();
  RealMatrix moment = adjoint_times(centred, centred);
  const Lines& rows = pattern.lines(Axis::rows);
  for (Index i = 0; i < rows.count(); ++i) {
    const std::vector<int> seen(rows.crossing.begin() + rows.start[i],
                                rows.crossing.begin() + rows.start[i + 1]);
    const RealMatrix across = prior(seen, Eigen::seqN(0, x.cols()));
    moment += prior - adjoint_times(across, Cholesky<double>(prior(seen, seen)).solve(across));
  }
  return moment;
}

RealMatrix moment_of(const Magnitudes<double>& at) {
  return times_adjoint(RealMatrix(at.v * at.values.cwiseAbs2().asDiagonal()), at.v);
}

/// Sets only the field that release 0.1.0 had for this.
class ReleasedStep final : public Step<double> {
  Assessment assess(const Subproblem<double>& /*problem*/) const override { return {}; }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const Shape shape = problem.op->shape();
    StepResult<double> result{
        Iterate<double>(Random(last.inner_iterations).gaussian<double>(shape.rows, shape.cols)),
        last.inner_iterations + 1};
    if (last.inner_iterations > 0)
      result.uncertainty = RealMatrix::Identity(shape.cols, shape.cols);
    return result;
  }
};

}  // namespace

BOOST_AUTO_TEST_CASE(uncertainty_is_a_step_of_expectation_maximisation) {
  for (const Index count : {80, 200}) {  // solved for the samples, and for the holes
    Completion<double> data({40, 6}, 1, count, 1);
    const auto problem = make_problem<double>(
        configure("preset = 'soft-dense-em'", {"term.smoothing={type='fixed', epsilon=0.7}"}),
        data.inputs);
    const auto all = states(problem, 4);
    const RealMatrix prior =
        (moment_of(all[2].terms[0].magnitudes) + 0.49 * RealMatrix::Identity(6, 6)) / 40;
    const RealMatrix x = all[3].x().dense();
    const Pattern& pattern = *problem.op->as<SamplesEntries>()->pattern();
    BOOST_TEST(relative_error(moment_of(all[3].terms[0].magnitudes),
                              expected_moment(x, pattern, prior)) < 1e-10);
    BOOST_TEST(relative_error<double>(all[3].step.centre, x.colwise().mean().transpose()) < 1e-12);
  }
}

BOOST_AUTO_TEST_CASE(a_step_of_the_first_release_may_still_return_uncertainty) {
  Completion<double> data({40, 6}, 1, 200, 1);
  auto problem = make_problem<double>(
      configure("preset = 'soft-dense'", {"term.smoothing={type='fixed', epsilon=2}"}),
      data.inputs);
  problem.steps = {{"released", std::make_shared<ReleasedStep>()}};
  const State<double> state = states(problem, 2).back();
  const RealMatrix x = state.x().dense();
  const RealMatrix centred = x.rowwise() - x.colwise().mean();
  const RealMatrix expected = adjoint_times(centred, centred) + RealMatrix::Identity(6, 6) / 10;
  BOOST_TEST(relative_error(moment_of(state.terms[0].magnitudes), expected) < 1e-12);
}

BOOST_AUTO_TEST_CASE(adaptive_solves_roughly_at_first_and_tightly_at_the_end) {
  Completion<double> data({300, 200}, 3, 12'000, 1);
  const auto run = [&](const std::string& adaptive) {
    const Value config = completion_preset(
        "matrix-irls", 3, {"step={type='tangent-cg', tolerance=0.02, adaptive=" + adaptive + "}"});
    return states(make_problem<double>(config, data.inputs), 100);
  };
  const auto fixed = run("false");
  const auto adaptive = run("true");
  BOOST_TEST(relative_error(adaptive.back().x().dense(), data.truth) < 1e-9);
  const auto first_products = [](const auto& all) {
    return all[1].step.inner_iterations + all[2].step.inner_iterations +
           all[3].step.inner_iterations;
  };
  BOOST_TEST(first_products(adaptive) < first_products(fixed));
  BOOST_TEST(adaptive.rbegin()[1].step.inner_iterations > fixed.rbegin()[1].step.inner_iterations);
  BOOST_TEST(adaptive.size() <= fixed.size());
}
