// Each fast step against `direct`, and `direct` against the dense definition.
#include "support/checks.hpp"
#include "support/oracle.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

const std::array<std::string, 6> weights{
    "harmonic", "geometric", "arithmetic", "left", "right", "{type='harmonic', padding='zero'}"};

Value config(const std::string& weight, const std::string& form, double lambda,
             const std::string& step) {
  return configure(R"(
    [[term]]
    regulariser = { type = "schatten", p = 0.5 }
    smoothing = { type = "order", order = 2 }
    scale = 1.5)",
                   {"term.weight=" + weight, "term.regulariser.form=" + form, "step=" + step,
                    fmt::format("fit={{type='penalty', lambda={}}}", lambda)});
}

template <Scalar S>
void check_same_iterates(const Value& fast, const Value& plain, Inputs& inputs, double accuracy) {
  const auto found = states(make_problem<S>(fast, inputs), 8);
  const auto expected = states(make_problem<S>(plain, inputs), 8);
  BOOST_TEST_REQUIRE(found.size() >= 5U);
  for (std::size_t i = 0; i < std::min(found.size(), expected.size()); ++i) {
    BOOST_TEST(relative_error(found[i].x().dense(), expected[i].x().dense()) < accuracy);
  }
}

template <Scalar S>
void check_against_direct(const std::string& step, std::span<const std::string> accepted) {
  for (const Shape shape : {Shape{14, 9}, {9, 14}}) {
    Completion<S> data(shape, 2, 80, shape.rows);
    for (const std::string& weight : accepted) {
      for (const std::string form : {"max", "sum"}) {
        for (const double lambda : {0.0, 0.3}) {
          BOOST_TEST_CONTEXT(weight << " " << form << " lambda " << lambda << " rows "
                                    << shape.rows) {
            check_same_iterates<S>(config(weight, form, lambda, step),
                                   config(weight, form, lambda, "direct"), data.inputs, 1e-9);
          }
        }
      }
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(direct_solves_the_definition, S, BothScalars) {
  Completion<S> data({7, 5}, 2, 26, 1);
  for (const std::string& weight : weights) {
    for (const double lambda : {0.0, 0.3}) {
      const auto problem = make_problem<S>(config(weight, "sum", lambda, "direct"), data.inputs);
      const auto all = states(problem, 3);
      BOOST_TEST(relative_error(all[2].x().dense(), dense_step(subproblem(problem, all[1]))) <
                 1e-11);
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(columns_matches_direct, S, BothScalars) {
  check_against_direct<S>("columns", std::span(weights).subspan(3, 2));
}

BOOST_AUTO_TEST_CASE_TEMPLATE(tangent_cg_matches_direct, S, BothScalars) {
  check_against_direct<S>("{type='tangent-cg', tolerance=1e-13}", weights);
}

BOOST_AUTO_TEST_CASE(tangent_cg_in_single_precision_follows_direct) {
  Completion<double> data({30, 24}, 2, 300, 2);
  check_same_iterates<double>(config("harmonic", "max", 0, "{type='tangent-cg', tolerance=1e-3}"),
                              config("harmonic", "max", 0, "direct"), data.inputs, 3e-3);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_partial_svd_with_many_steps_matches_the_full_one, S, BothScalars) {
  Completion<S> data({30, 24}, 2, 300, 3);
  const std::string tight = "step={type='tangent-cg', tolerance=1e-13}";
  for (const std::string rule : {"term.smoothing.gamma=1", "term.smoothing.gamma=0.5"}) {
    check_same_iterates<S>(
        completion_preset("matrix-irls", 2,
                          {tight, rule, "term.svd=partial", "term.power_steps=200"}),
        completion_preset("matrix-irls", 2, {tight, rule, "term.svd=full"}), data.inputs, 1e-7);
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(split_cg_takes_the_steps_of_direct, S, BothScalars) {
  const std::array<std::string, 2> harmonic{"harmonic", "{type='harmonic', padding='zero'}"};
  check_against_direct<S>("{type='split-cg', tolerance=1e-13}", harmonic);
}
