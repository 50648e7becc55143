// Each check, on a result that is made by hand.
#include "support/checks.hpp"
#include "irls/linalg/convert.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// Rests at the X that it is given.
struct Given final : Step<double> {
  Given(RealMatrix given, Solves work) : x(std::move(given)), what(work) {}

  Assessment assess(const Subproblem<double>& /*problem*/) const override { return {}; }
  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const override { return what; }
  StepResult<double> solve(const Subproblem<double>& /*problem*/,
                           const StepResult<double>& /*last*/) const override {
    return {Iterate<double>(x)};
  }

  RealMatrix x;
  Solves what;
};

/// A 30 x 20 matrix of rank 2, with one hole in each row.
struct Table {
  Table() {
    for (std::int32_t cell = 0; cell < truth.size(); ++cell) {
      if (cell % 20 == cell / 20 % 20) continue;
      cells.row.push_back(cell / 20);
      cells.col.push_back(cell % 20);
    }
  }

  /// What `check` says if the solve rests at x: its message or warning, or else nothing.
  std::string objection(const std::string& check, const std::string& toml, const RealMatrix& data,
                        const RealMatrix& x, Solves solves = Solves::model) const {
    Inputs inputs;
    inputs.provide("data", observe(data, cells));
    auto problem = make_problem<double>(
        configure(fmt::format("check = ['{}']\nattempt = {{}}\n{}", check, toml)), inputs);
    problem.steps = {{"given", std::make_shared<Given>(x, solves)}};
    State<double> state = initial_state(problem);
    const Summary summary = solve(problem, state);
    if (summary.status != Status::converged)
      return fmt::format("{}: {}", name_of(summary.status), summary.message);
    return summary.warnings.empty() ? "" : "warning: " + summary.warnings.front();
  }

  Random random{1};
  RealMatrix truth = low_rank<double>({30, 20}, 2, random);
  RealMatrix noise = random.gaussian<double>(30, 20);
  Cells cells;
};

const std::string at_rank =
    "term = { regulariser = 'log-det', smoothing = { type = 'order', order = 2 } }\n";
const std::string any_rank =
    "term = { regulariser = 'log-det', smoothing = { type = 'decay', factor = 1e-3 } }\n";
const std::string robust = "fit = { type = 'robust', regulariser = 'entry-log' }\n";
const std::string penalty = "fit = { type = 'penalty', lambda = 1 }\n";

}  // namespace

BOOST_FIXTURE_TEST_SUITE(checks, Table)

BOOST_AUTO_TEST_CASE(exact_fit) {
  const RealMatrix near = truth + 1e-5 * noise;
  BOOST_TEST(objection("exact-fit", at_rank, truth, near) == "");
  check_mentions(objection("exact-fit", at_rank, truth, near, Solves::descent),
                 {"stalled", "no exact fit"});
  check_mentions(objection("exact-fit", at_rank + "stop.stages = 1", truth, 2 * truth),
                 {"stalled", "residual of 1"});
}

BOOST_AUTO_TEST_CASE(duality_gap) {
  const std::string lasso =
      "term = { regulariser = 'entry-lp', smoothing = { type = 'fixed', epsilon = 1e-9 } }\n" +
      penalty;
  RealMatrix best = truth.array().sign() * (truth.array().abs() - 1).max(0);
  for (Index row = 0; row < 30; ++row) best(row, row % 20) = 0;
  BOOST_TEST(objection("duality-gap", lasso, truth, best) == "");
  check_mentions(objection("duality-gap", lasso, truth, best, Solves::descent),
                 {"stalled", "no duality gap"});

  Completion<double> data({16, 12}, 2, 90, 1);
  const auto early = make_problem<double>(
      configure("term.regulariser = 'schatten'\nstop.stages = 3"), data.inputs);
  State<double> state = initial_state(early);
  check_mentions(solve(early, state).message, {"duality gap of"});
}

BOOST_AUTO_TEST_CASE(nonzero) {
  BOOST_TEST(objection("nonzero", any_rank + robust, truth, truth) == "");
  check_mentions(objection("nonzero", any_rank + robust, truth, 1e-9 * truth),
                 {"stalled", "outlier"});
  check_mentions(objection("nonzero", any_rank + penalty, truth, 1e-9 * truth),
                 {"stalled", "Lower `fit.lambda`"});
}

BOOST_AUTO_TEST_CASE(outlier_lines) {
  RealMatrix data = truth;
  data.col(4).head(15).array() += 5;
  BOOST_TEST(objection("outlier-lines", at_rank + robust, data, truth) == "");
  data.col(4).tail(10).array() += 5;
  check_mentions(objection("outlier-lines", at_rank + robust, data, truth),
                 {"stalled", "23 of the 28", "column 5"});
}

BOOST_AUTO_TEST_CASE(regrowth) {
  BOOST_TEST(objection("regrowth", at_rank, truth, truth + 0.1 * noise) == "");
  const auto problem_after = [&](double first_noise) {
    Inputs inputs;
    inputs.provide("data", observe(truth, cells));
    auto problem =
        make_problem<double>(configure("check = ['regrowth']\nattempt = {}\n" + at_rank), inputs);
    problem.steps = {
        {"given", std::make_shared<Given>(truth + first_noise * noise, Solves::model)}};
    State<double> state = states(problem, 1).back();
    problem.steps = {{"given", std::make_shared<Given>(truth + 0.1 * noise, Solves::model)}};
    return solve(problem, state);
  };
  BOOST_TEST(name_of(problem_after(0.01).status) == "converged");
  check_mentions(problem_after(1e-12).message, {"beyond its order grew"});
}

BOOST_AUTO_TEST_CASE(lone_direction) {
  BOOST_TEST(objection("lone-direction", any_rank + robust, truth, truth) == "");
  RealMatrix x = truth;
  x.row(6) = 100 * noise.row(6);
  check_mentions(objection("lone-direction", any_rank + robust, x, x),
                 {"stalled", "row 7", "to itself"});
  check_mentions(objection("lone-direction", any_rank, x, x), {"warning", "row 7", "its holes"});
  x = truth;
  x(6, 6) = 1e4;
  check_mentions(objection("lone-direction", any_rank, truth, x),
                 {"stalled", "far larger than the data"});
}

BOOST_AUTO_TEST_CASE(free_numbers) {
  BOOST_TEST(objection("free-numbers", any_rank, truth, truth) == "");
  check_mentions(objection("free-numbers", any_rank, noise, noise),
                 {"stalled", "600 free numbers for 570"});
}

BOOST_AUTO_TEST_CASE(sparsity) {
  const std::string rows =
      "term = { regulariser = 'row-log', smoothing = { type = 'order', order = 3 } }";
  RealMatrix x = RealMatrix::Zero(30, 20);
  x.topRows(3).setOnes();
  BOOST_TEST(objection("sparsity", rows, x, x) == "");
  x.row(9).setConstant(0.25);
  check_mentions(objection("sparsity", rows, x, x), {"warning", "more than 3", "0.25"});
}

BOOST_AUTO_TEST_CASE(rank_misfit) {
  BOOST_TEST(objection("rank-misfit", at_rank, truth, truth) == "");
  BOOST_TEST(objection("rank-misfit", at_rank, truth + 0.1 * noise, truth) == "");
  RealMatrix data = truth;
  data(3, 5) += 1;
  check_mentions(objection("rank-misfit", at_rank, data, truth),
                 {"stalled", "a few rows or columns"});
}

BOOST_AUTO_TEST_CASE(faded_term) {
  const std::string term =
      "term = { regulariser = 'entry-lp', normalised = true, smoothing = { type = 'fixed', epsilon "
      "= ";
  BOOST_TEST(objection("faded-term", term + "0.1 } }\n" + penalty, truth, truth) == "");
  check_mentions(objection("faded-term", term + "1e-9 } }\n" + penalty, truth, truth),
                 {"warning", "`term.0` has faded"});
}

BOOST_AUTO_TEST_CASE(identifiable) {
  const auto status_at = [](const std::string& model, double rate) {
    Inputs inputs;
    MatrixFile points = observe<double>(RealMatrix{{1, 2}, {2, 1.2}, {3, 0.5}},
                                        {{0, 0, 1, 1, 2, 2}, {0, 1, 0, 1, 0, 1}});
    points.column_names = {"x", "y"};
    inputs.provide("points", points);
    auto problem = make_problem<double>(
        configure(fmt::format(
            "operator = {{ type = 'formula', data = 'points', response = 'y', model = '{}', "
            "start = {{ a = 1, b = 1 }} }}\ncheck = ['identifiable']\nattempt = {{}}",
            model)),
        inputs);
    problem.steps = {{"given", std::make_shared<Given>(RealMatrix{{3}, {rate}}, Solves::model)}};
    State<double> state = initial_state(problem);
    return solve(problem, state).message;
  };
  check_mentions(status_at("a * exp(-b * x)", 0.5), {"within the tolerance"});
  check_mentions(status_at("a * exp(-b * x)", 90), {"does not depend on a"});
  check_mentions(status_at("a * b * x", 1), {"a and b apart"});
}

BOOST_AUTO_TEST_SUITE_END()
