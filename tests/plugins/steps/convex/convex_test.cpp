#include "irls/config/config.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/driver.hpp"
#include "support/operators.hpp"
#include "support/oracle.hpp"

using namespace irls;
using namespace irls::test;

namespace {

const std::string here = IRLS_SOURCE_DIR "/tests/plugins/steps/convex/";

/// Checks each stage from CVXPY's solution of the one before, since solutions need not be unique.
template <Scalar S>
void check_stages(Value config, const Value& reference, const RealMatrix& solutions) {
  Inputs inputs;
  config.member("field") = is_complex<S> ? "complex" : "real";
  const auto problem = make_problem<S>(config, inputs);
  State<S> state = initial_state(problem);
  for (Index stage = 0; stage < 3; ++stage) {
    state.step = problem.steps[0].solver->solve(subproblem(problem, state), state.step);
    const double expected = reference["objectives"].list()[stage].number();
    const double found = state.step.diagnostics["objective"];
    BOOST_TEST(std::abs(found - expected) <= 1e-5 * std::max(1.0, expected),
               "stage " << stage + 1 << ": " << found << " for " << expected);
    BOOST_TEST(state.step.shortfall == "");
    const Svd<S> previous = svd<S>(solutions.middleRows(8 * stage, 8));
    state.terms[0] = {
        reference["epsilons"].list()[stage].number(),
        {Structure::singular_values, {8, 8}, previous.values, previous.u, previous.v}};
  }
}

/// Noisy samples of the upper triangle of a correlation matrix, as in Bi, Pan and Sun, 5.2.1.
template <Scalar S>
struct Correlation {
  Correlation(Index n, Index rank, double share) {
    Random random(n);
    const Matrix<S> factor = random.gaussian<S>(n, rank).rowwise().normalized();
    truth = times_adjoint(factor, factor);
    Cells cells;
    for (const Index cell : random.choose(n * n, static_cast<Index>(share * n * n))) {
      if (cell / n >= cell % n) continue;
      cells.row.push_back(cell / n);
      cells.col.push_back(cell % n);
    }
    inputs.provide("data",
                   observe<S>(truth + 0.1 / std::sqrt(rank) * random.gaussian<S>(n, n), cells));
  }

  Matrix<S> truth;
  Inputs inputs;
};

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(each_stage_matches_cvxpy, S, BothScalars) {
  const Value reference = read_config(here + "reference.toml");
  const RealMatrix solutions =
      to_matrix<double>(read_array(here + "solutions.npy").values, {9 * 24, 8});
  Index count = 0;
  for (const Value& item : reference["case"].list()) {
    Value config = expand_preset(item["config"]);
    const std::string text = inline_toml(config);
    const bool factorable = text.find("psd") != std::string::npos &&
                            text.find("spectral") == std::string::npos &&
                            text.find("dense") == std::string::npos;
    for (const std::string method : {"admm", "factored"}) {
      if (method == "factored" && !factorable) continue;
      apply_setting(config, "step={type='convex', method='" + method + "'}");
      BOOST_TEST_CONTEXT("case " << count << " by " << method) {
        check_stages<S>(config, item, solutions.middleRows(24 * count, 24));
      }
    }
    ++count;
  }
  BOOST_TEST(count == 9);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_correlation_matrix_is_valid_and_of_the_right_rank, S, BothScalars) {
  for (const Index n : {40, 150}) {
    Correlation<S> data(n, 3, 20.0 / n);
    const auto all = states(make_problem<S>(configure("preset = 'correlation'"), data.inputs), 30);
    const Matrix<S> x = all.back().x().dense();
    const RealVector eigenvalues = hermitian_eigen(x).values;
    BOOST_TEST((x.diagonal().array() - 1).abs().maxCoeff() < 1e-8);
    BOOST_TEST(eigenvalues.minCoeff() > -1e-8);
    BOOST_TEST((eigenvalues.array() > 1e-8 * eigenvalues(0)).count() == 3);
    BOOST_TEST(relative_error(x, data.truth) < 0.16);
    BOOST_TEST(all[1].terms[0].epsilon == svd(all[0].x().dense()).values(0) / 12.5,
               boost::test_tools::tolerance(1e-9));
  }
}

BOOST_AUTO_TEST_CASE(stages_lower_the_objective) {
  for (const std::string phi : {"1", "2"}) {
    OperatorCase instance("dense", {8, 6}, false);
    const auto problem = make_problem<double>(
        instance.config("preset = 'multi-stage'",
                        {"term.regulariser.phi=" + phi, "stop.rank_repeats=false"}),
        instance.inputs);
    const auto all = states(problem, 4);
    for (std::size_t n = 0; n + 1 < all.size(); ++n) {
      BOOST_TEST(objective(problem, all[n], all[n + 1].x().dense()) <=
                 objective(problem, all[n], all[n].x().dense()) * (1 + 1e-6));
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(quadratic_steps_meet_a_ball_with_the_right_penalty, S, BothScalars) {
  OperatorCase instance("entries", {9, 7}, is_complex<S>);
  for (const std::string step : {"direct", "columns", "{type='cg', tolerance=1e-13}",
                                 "{type='tangent-cg', tolerance=1e-13}"}) {
    const auto problem = make_problem<S>(instance.config(R"(
      term = { regulariser = "schatten", weight = "left", smoothing = { type = "order", order = 1 } }
      fit = { type = "ball", radius = 0.2, relative = true })",
                                                         {"step=" + step}),
                                         instance.inputs);
    const auto all = states(problem, 3);
    BOOST_TEST(problem.op->residual(all[2].x()).norm() == 0.2 * problem.op->measurements().norm(),
               boost::test_tools::tolerance(1e-9));
    Subproblem<S> penalised = subproblem(problem, all[1]);
    penalised.fit = {Fit::Type::penalty, all[2].step.diagnostics.at("lambda")};
    BOOST_TEST(relative_error(all[2].x().dense(), dense_step(penalised)) < 1e-8);
  }
}

BOOST_AUTO_TEST_CASE(impossible_problems_are_explained) {
  const Shell shell;
  shell.write("indefinite.csv", "1,0.9,-0.9\n0.9,1,0.9\n-0.9,0.9,1\n");
  shell.write("wide.csv", "1,0.5,\n0.5,1,0.2\n");
  shell.write("skew.csv", "1,0.5,\n0.4,1,0.2\n,0.2,1\n");
  const auto refusal = [&](const std::string& arguments) {
    const Outcome outcome = shell.irls("complete " + arguments + " -o out.csv");
    BOOST_TEST(outcome.code == 2, arguments);
    BOOST_TEST(!shell.has("out.csv"));
    return outcome.err;
  };
  check_mentions(refusal("wide.csv --preset correlation"), {"2 x 3", "square"});
  check_mentions(refusal("skew.csv --preset correlation"), {"disagree", "(1, 2)"});
  for (const std::string method : {"admm", "factored"}) {
    const std::string start =
        "indefinite.csv --preset correlation --set step=convex --set step.method=" + method;
    check_mentions(refusal(start + " --noise 0.1"), {"radius", "too small"});
    check_mentions(refusal(start + " --noise 0.9 --set constraint.2=unit-trace"),
                   {"constraints are infeasible"});
    BOOST_TEST(shell.irls("complete " + start + " --noise 0.5 --set step.max_steps=3").code == 3);
    BOOST_TEST(shell.irls("complete " + start + " --noise 0.5").code == 0);
  }
}

BOOST_AUTO_TEST_CASE(one_triangle_gives_what_both_give) {
  const Shell shell;
  shell.write("both.csv", "a,b,c,d\n1,0.8,,-0.7\n0.8,1,0.7,\n,0.7,1,-0.9\n-0.7,,-0.9,1\n");
  shell.write("upper.csv", "a,b,c,d\n,0.8,,-0.7\n,,0.7,\n,,,-0.9\n,,,\n");
  for (const std::string name : {"both", "upper"}) {
    BOOST_TEST(shell
                   .irls(fmt::format(
                       "complete {0}.csv --preset correlation --noise 0.1 -o {0}-out.csv", name))
                   .code == 0);
  }
  BOOST_TEST(shell.read("both-out.csv") == shell.read("upper-out.csv"));
  BOOST_TEST(read_array(shell.path("upper-out.csv")).values.real[0] == 1,
             boost::test_tools::tolerance(1e-12));
}
