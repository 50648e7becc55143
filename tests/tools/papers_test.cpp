// The presets against the figures of their papers.
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

// Kümmerle and Sigl, section 3, which prints 4.18e-13, 0.240, 0.489 and 0.401.
BOOST_AUTO_TEST_CASE(the_four_by_four_example) {
  const RealMatrix truth = times_adjoint(RealVector{{1, 10, -2, 0.1}}, RealVector{{1, 2, 3, 4}});
  Inputs inputs;
  inputs.provide("data", observe(truth, {{1, 3, 2, 3, 3, 0, 1}, {0, 0, 1, 1, 2, 3, 3}}));
  const auto error = [&](const std::string& preset, int iterations) {
    const Value config = completion_preset(
        preset, 1, {"stop.tolerance=0", fmt::format("stop.max_iterations={}", iterations)});
    return relative_error(solution<double>(config, inputs), truth);
  };
  BOOST_TEST(error("hm-irls", 24) < 1e-12);
  BOOST_TEST(std::abs(error("irls-col", 2000) - 0.240) < 1e-3);
  BOOST_TEST(std::abs(error("irls-row", 2000) - 0.488) < 1e-3);
  BOOST_TEST(std::abs(error("am-irls", 2000) - 0.401) < 1e-3);
}

// Kümmerle and Sigl, section 5.2.1.
BOOST_AUTO_TEST_CASE(hm_irls_converges_with_order_two_minus_p) {
  for (const double p : {0.1, 0.5}) {
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
      Completion<double> data({40, 40}, 10, 1400, seed);
      const Value config =
          completion_preset("hm-irls", 10, {fmt::format("term.regulariser.p={}", p)});
      std::vector<double> errors;
      for (const auto& state : states(make_problem<double>(config, data.inputs), 30)) {
        errors.push_back(relative_error(state.x().dense(), data.truth));
      }
      BOOST_TEST(errors.back() < 1e-12);
      while (errors.back() < 1e-13) errors.pop_back();
      const auto last = errors.rbegin();
      const double order = std::log(last[0] / last[1]) / std::log(last[1] / last[2]);
      BOOST_TEST_MESSAGE("p = " << p << ": order " << order);
      BOOST_TEST(std::abs(order - (2 - p)) < 0.1);
    }
  }
}

BOOST_AUTO_TEST_CASE(irls_m_fills_in_the_photo) {
  Inputs inputs;
  inputs.provide("data", read_matrix(example("camera/camera-holes.csv")));
  const RealMatrix truth =
      to_matrix<double>(read_array(example("camera/camera-full.csv")).values, {256, 256});
  const double error =
      relative_error(solution<double>(completion_preset("irls-m", 16), inputs), truth);
  BOOST_TEST(std::abs(error - 0.1165) < 0.002);
}
