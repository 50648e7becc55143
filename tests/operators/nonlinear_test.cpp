#include "irls/plugin/nonlinear.hpp"

#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

constexpr std::string_view points = "x,my y,note\n0.5,1,a\n1,2.5,b\n,9,c\n2,3,d\n3,3.2,e\n";

struct Fitting : Shell {
  Fitting() { write("points.csv", points); }

  Value config(const std::string& model, const std::string& start,
               const std::vector<std::string>& settings = {}) const {
    return configure(fmt::format("operator = {{ type='formula', data='{}', response='my y', "
                                 "model='{}', start={{ {} }} }}",
                                 path("points.csv").string(), model, start),
                     settings);
  }

  static Solution solved(const Value& config) {
    Inputs inputs;
    return Job::prepare(config, registry(), inputs)->solve();
  }

  std::shared_ptr<const NonlinearOperator> formula(const std::string& model) const {
    Inputs inputs;
    return std::dynamic_pointer_cast<const NonlinearOperator>(
        make_problem<double>(config(model, "a=0.3, b=2"), inputs).op);
  }

  std::string error(const std::string& model) const {
    return error_of([&] { solved(config(model, "a=0.3, b=2")); });
  }
};

Solution example_with(const std::string& name, const std::vector<std::string>& settings) {
  Value config = expand_preset(read_config(example(name + "/config.toml")));
  for (const std::string& setting : settings) apply_setting(config, setting);
  return Fitting::solved(config);
}

/// Gives no Jacobian, or a wrong one.
class Decay final : public NonlinearOperator {
 public:
  explicit Decay(bool wrong)
      : NonlinearOperator(RealVector{{500, 1e-4}}, RealVector::Zero(3)), wrong_(wrong) {}

 private:
  RealVector do_apply(const RealMatrix& b) const override {
    return b(0) * (1 - (-b(1) * RealVector{{70, 400, 800}}.array()).exp());
  }
  RealMatrix do_jacobian(const RealVector& b) const override {
    RealMatrix result = NonlinearOperator::do_jacobian(b);
    if (wrong_) result(2, 1) *= 1.001;
    return result;
  }

  bool wrong_;
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(formulas_follow_the_usual_precedence, Fitting) {
  for (const auto& [model, expected] : {std::pair{"-b^2", -4.0},
                                        {"b^3^2", 512},
                                        {"b**-1 * 3", 1.5},
                                        {"8 / b / 2 - 1 - b", -1},
                                        {"max[b, 1e1] * cos(pi)", -10},
                                        {"`my y` + .5 * x", 1.25}}) {
    const auto op = formula(model);
    BOOST_TEST(op->apply(op->start())(0) == expected, boost::test_tools::tolerance(1e-15));
  }
}

BOOST_FIXTURE_TEST_CASE(exact_derivatives_match_numerical_ones, Fitting) {
  std::vector<std::string> models{"a * x / (b + x) - a", "(x - 9)^2 * a^b", "atan2(a, b * x)",
                                  "min(a, b) * max(a * x, b)", "pow(x, a) * b"};
  for (const char* name : {"abs", "acos", "asin", "atan", "cos", "cosh", "erf", "exp", "expm1",
                           "log", "log10", "log1p", "log2", "sin", "sinh", "sqrt", "tan", "tanh"}) {
    models.push_back(fmt::format("b * {}(a * x)", name));
  }
  for (const std::string& model : models) {
    const auto op = formula(model);
    BOOST_TEST(check_jacobian(*op, op->start()).error < 1e-9, model);
  }
}

BOOST_AUTO_TEST_CASE(shipped_operators_pass_the_derivative_checker) {
  Random random(1);
  Inputs inputs;
  for (const char* name : {"A", "B"}) inputs.provide(name, to_array(random.gaussian<double>(7, 4)));
  inputs.provide("y", to_array(random.gaussian<double>(7, 1)));
  inputs.provide("r", to_array(random.gaussian<double>(4, 1)));
  for (const std::string keys :
       {"type='phase'", "type='perturbed-linear', perturbation='B', reference='r', rho=0.5"}) {
    const auto op =
        make_problem<double>(configure("operator = { matrix='A', measurements='y', " + keys + " }"),
                             inputs)
            .op;
    BOOST_TEST(check_jacobian(*op->as<NonlinearOperator>(), random.gaussian<double>(4, 1)).error <
               1e-9);
  }
}

BOOST_AUTO_TEST_CASE(numerical_derivatives_are_accurate_and_find_a_wrong_one) {
  const Decay sound(false);
  BOOST_TEST(sound.jacobian(sound.start())(1, 1) == 500 * 400 * std::exp(-0.04),
             boost::test_tools::tolerance(1e-10));
  const DerivativeCheck check = check_jacobian(Decay(true), sound.start());
  BOOST_TEST(check.error > 1e-4);
  BOOST_TEST(check.measurement == 2);
  BOOST_TEST(check.parameter == 1);
}

// The exact solution of the linear program.
BOOST_AUTO_TEST_CASE(stackloss_gives_the_least_absolute_deviations_fit) {
  const std::vector<std::string> plain{"fit={type='robust', regulariser={type='entry-lp', p=1}}",
                                       "stop.max_iterations=250"};
  for (const Solution& solution : {example_with("nr-irls", {}), example_with("nr-irls", plain)}) {
    const std::array expected{-39.68986, 0.83188, 0.57391, -0.06087};
    BOOST_TEST(name_of(solution.summary.status) == "converged");
    for (std::size_t j = 0; j < 4; ++j)
      BOOST_TEST(std::abs(solution.regression->parameters.at(j).second - expected[j]) < 1e-4);
    BOOST_TEST(std::abs(solution.summary.diagnostics.at("objective") - 42.08116) < 1e-4);
    BOOST_TEST(std::ranges::min(solution.regression->points, {}, &Regression::Point::weight).row ==
               21);
  }
}

BOOST_AUTO_TEST_CASE(the_thesis_example_reaches_its_minimisers) {
  for (const auto& [p, expected] :
       {std::pair{"1.3", 0.87420}, {"1.7", 0.67938}, {"1.9", 0.64328}}) {
    for (const std::string omega : {"0", "1"}) {
      const Solution solution = example_with(
          "nr-irls-convexified", {std::string("fit.regulariser.p=") + p, "step.omega=" + omega});
      BOOST_TEST(std::abs(solution.regression->parameters.at(0).second - expected) < 1e-5);
    }
  }
}

BOOST_FIXTURE_TEST_CASE(a_singular_jacobian_still_gives_the_fit, Fitting) {
  const Solution solution = solved(config("a * b * x + 0 * c", "a=1, b=1, c=7"));
  const auto& found = solution.regression->parameters;
  BOOST_TEST(found[0].second * found[1].second == (0.5 + 2.5 + 6 + 9.6) / (0.25 + 1 + 4 + 9),
             boost::test_tools::tolerance(1e-12));
  BOOST_TEST(found[2].second == 7);
}

BOOST_FIXTURE_TEST_CASE(more_starts_escape_a_local_minimum, Fitting) {
  std::string wave = "x,my y\n";
  for (int i = 0; i < 40; ++i) wave += fmt::format("{},{}\n", 0.25 * i, std::sin(2.5 * 0.25 * i));
  write("points.csv", wave);
  const auto frequency = [&](const std::vector<std::string>& settings) {
    return solved(config("sin(w * x)", "w=1", settings)).regression->parameters[0].second;
  };
  BOOST_TEST(std::abs(frequency({}) - 2.5) > 0.5);
  BOOST_TEST(frequency({"search.starts=60"}) == 2.5, boost::test_tools::tolerance(1e-10));
}

BOOST_FIXTURE_TEST_CASE(mistakes_are_placed_and_named, Fitting) {
  check_mentions(error("a * (x + b"), {"operator.model", "position 11", "expected )"});
  check_mentions(error("a * * x"), {"position 5"});
  check_mentions(error("2 x"), {"position 3", "operator"});
  check_mentions(error("a * z"), {"position 5", "unknown name 'z'", "a, b, x, my y"});
  check_mentions(error("exq(a)"), {"Did you mean 'exp'?"});
  check_mentions(error(std::string(5000, '(')), {"nested"});
  check_mentions(error("b * log(1.5 - x) + a"), {"not finite at the start", "row 4"});
}

BOOST_FIXTURE_TEST_CASE(the_driver_writes_parameters_and_points, Fitting) {
  write("c.toml", to_toml(config("b * x / (a + x)", "b=3, a=1")));
  const Outcome outcome = irls("run c.toml -o fit.csv --json --report r.html");
  BOOST_TEST(outcome.code == 0);
  check_mentions(outcome.err, {"skipped 1 of 5 rows"});
  check_mentions(outcome.out, {R"("parameters":{"b":)", R"("point_rows":[1,2,4,5])"});
  check_mentions(read("fit.csv"), {"parameter,value\nb,", "\na,"});
  check_mentions(read("fit-residuals.csv"),
                 {"row,observed,fitted,residual,weight\n1,1,", "\n4,3,"});
  BOOST_TEST(irls("run c.toml -o upper.CSV").code == 0);
  BOOST_TEST(read("upper.CSV") == read("fit.csv"));
  check_mentions(irls("run c.toml").out, {"b = ", "a = "});
}
