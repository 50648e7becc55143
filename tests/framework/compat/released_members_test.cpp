// The members by which release 0.2.0 steered a solve.
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

BOOST_AUTO_TEST_CASE(a_restart_that_the_shortcut_solves_beats_an_earlier_minimum) {
  Completion<double> data({60, 50}, 2, 1200, 1);
  const auto problem = make_problem<double>(completion_preset("default", 2), data.inputs);
  State<double> state = initial_state(problem);
  state.course = {.misfits = {1e-6},
                  .best = std::make_shared<const State<double>>(states(problem, 2).back()),
                  .best_misfit = 1e-6};
  BOOST_TEST(solve(problem, state).step == "alternating");
  BOOST_TEST(relative_error(state.x().dense(), data.truth) < 1e-8);
}

BOOST_AUTO_TEST_CASE(changing_them_changes_the_attempts) {
  Completion<double> data({60, 50}, 2, 1200, 1);
  auto quick = make_problem<double>(completion_preset("default", 2), data.inputs);
  quick.shortcut.reset();
  State<double> state = initial_state(quick);
  BOOST_TEST(solve(quick, state).step == "tangent-cg");

  Completion<double> few({16, 12}, 2, 90, 1);
  auto stuck = make_problem<double>(configure(R"(
    [[term]]
    regulariser = "schatten"
    weight = "arithmetic"
    smoothing = { type = "decay", factor = 0.2 })"),
                                    few.inputs);
  state = initial_state(stuck);
  BOOST_TEST(name_of(solve(stuck, state).status) == "converged");
  BOOST_TEST(state.course.rescues == 1);
  stuck.rescue = nullptr;
  state = initial_state(stuck);
  BOOST_TEST(name_of(solve(stuck, state).status) != "converged");
  BOOST_TEST(state.course.rescues == 0);
}
