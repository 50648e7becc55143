// Every regulariser, weight, operator and fit with every least-squares step.
#include "support/checks.hpp"
#include "support/operators.hpp"
#include "support/oracle.hpp"
#include "support/scratch.hpp"

using namespace irls;
using namespace irls::test;

namespace {

const std::vector<std::string> regularisers{"'log-det'",
                                            "{type='schatten', p=0.5, form='sum'}",
                                            "'schatten'",
                                            "'row-log'",
                                            "{type='row-lp', p=0.5}",
                                            "'column-log'",
                                            "{type='column-lp', form='sum'}",
                                            "'entry-log'",
                                            "{type='entry-lp', p=0.7, form='sum'}"};
const std::vector<std::string> weights{"'harmonic'", "'geometric'", "'arithmetic'", "'power-mean'",
                                       "'left'",     "'right'",     "'diagonal'"};

std::string term(const std::string& regulariser, const std::string& weight = "",
                 const std::string& header = "[[term]]") {
  return fmt::format(
      "{}\nregulariser = {}\n{}smoothing = {{type='order', order=1, gamma=0.9}}\nscale = 1.5\n",
      header, regulariser, weight.empty() ? "" : "weight = " + weight + "\n");
}

std::string robust(const std::string& regulariser, const std::string& weight = "") {
  return term(regulariser, weight, "[fit]\ntype = 'robust'");
}

/// Sums of terms and fits that reach each way of inverting the weights.
std::vector<std::string> compositions() {
  const std::string spectral = term("'log-det'", "'geometric'");
  const std::string penalty = "[fit]\ntype = 'penalty'\nlambda = 0.2\n";
  return {
      spectral + term("'row-log'"),
      term("{type='schatten', form='sum'}") + term("'column-log'") + term("'column-lp'") + penalty,
      term("'log-det'", "'left'") + term("'row-lp'") + penalty,
      term("'log-det'", "'right'") + term("'row-lp'") + "normalised = false\n",
      spectral + term("'row-log'") + term("'column-log'"),
      spectral + term("'entry-lp'") + penalty,
      spectral + term("'schatten'", "'left'"),
      term("'row-log'") + term("'entry-log'"),
      term("'log-det'", "'left'") + robust("'entry-log'"),
      spectral + robust("'row-lp'"),
      spectral + term("'row-log'") + robust("'entry-lp'")};
}

/// Checks the third step by each solver that accepts it, and returns how many did.
template <Scalar S>
int check_steps(OperatorCase& instance, const std::string& toml) {
  const auto problem = make_problem<S>(instance.config(toml), instance.inputs);
  const State<S> state = states(problem, 2).back();
  const Subproblem<S> next = subproblem(problem, state);
  const Matrix<S> expected = dense_step(next);
  int accepted = 0;
  for (const std::string step : {"direct", "columns", "{type='cg', tolerance=1e-13}",
                                 "{type='tangent-cg', tolerance=1e-13}"}) {
    const auto solver =
        make_problem<S>(instance.config(toml, {"step=" + step}), instance.inputs).steps[0].solver;
    if (!solver->assess(next).refusal.empty()) continue;
    ++accepted;
    const Matrix<S> found = solver->solve(next, {state.x()}).x.dense();
    BOOST_TEST(relative_error(found, expected) < 1e-8,
               step << " is off by " << relative_error(found, expected) << " for "
                    << instance.table["type"].text() << "\n"
                    << toml);
  }
  return accepted;
}

/// The dense solve of an exact fit needs independent rows, and a real unknown repeats some.
bool has_repeated_rows(const std::string& name, bool complex) {
  return !complex && (name == "fourier-rank-one" || name == "partial-fourier" || name == "pauli");
}

template <Scalar S>
void check_descent(const Problem<S>& problem, Random& random) {
  const auto all = states(problem, 6);
  for (std::size_t n = 0; n + 1 < all.size(); ++n) {
    const Matrix<S> x = all[n].x().dense();
    const double here = objective(problem, all[n], x);
    BOOST_TEST(objective(problem, all[n], all[n + 1].x().dense()) <= here * (1 + 1e-9));
    if (problem.terms.back().normalised)
      BOOST_TEST(objective(problem, all[n + 1], all[n + 1].x().dense()) <= here * (1 + 1e-9));

    const Subproblem<S> next = subproblem(problem, all[n]);
    const auto model = [&](const Matrix<S>& z) {
      const Matrix<S> residual = problem.op->residual(Iterate<S>(z));
      double value = problem.fit.lambda > 0 ? residual.squaredNorm() / (2 * problem.fit.lambda) : 0;
      if (next.residual.model) value += next.residual.scale * next.residual.model->value(residual);
      for (const ScaledModel<S>& part : next.terms) value += part.scale * part.model->value(z);
      return value;
    };
    for (const double distance : {1e-3, 0.1, 1.0, 10.0}) {
      const Matrix<S> z = x + distance * random.gaussian<S>(x.rows(), x.cols());
      BOOST_TEST(here + model(z) - model(x) >= objective(problem, all[n], z) * (1 - 1e-9));
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(each_combination_matches_a_dense_solve_or_is_refused, S,
                              BothScalars) {
  Shape shape{5, 4};
  for (const std::string& name : linear_operators) {
    std::swap(shape.rows, shape.cols);
    OperatorCase instance(name, shape, is_complex<S>);
    const std::string fit = has_repeated_rows(name, is_complex<S>) || name == "identity"
                                ? "[fit]\ntype='penalty'\nlambda=0.1"
                                : "";
    for (const std::string& regulariser : regularisers) {
      for (const std::string& weight : weights) {
        const bool spectral =
            regulariser.find("schatten") != std::string::npos || regulariser == "'log-det'";
        const std::string toml = term(regulariser, weight) + fit;
        if (spectral == (weight == "'diagonal'")) {
          check_mentions(error_of([&] { check_steps<S>(instance, toml); }),
                         {weight, "cannot weight"});
        } else {
          BOOST_TEST(check_steps<S>(instance, toml) >= 2);
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(sums_of_terms_and_robust_fits_match_a_dense_solve, S, BothScalars) {
  for (const std::string name : {"entries", "dense", "columnwise"}) {
    for (const Shape shape : {Shape{6, 4}, {4, 6}}) {
      OperatorCase instance(name, shape, is_complex<S>);
      for (const std::string& toml : compositions())
        BOOST_TEST(check_steps<S>(instance, toml) >= 2);
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_residual_with_a_shape_takes_any_regulariser, S, BothScalars) {
  for (const std::string& regulariser : regularisers) {
    for (const std::string name : {"identity", "columnwise"}) {
      OperatorCase instance(name, {5, 4}, is_complex<S>);
      BOOST_TEST(check_steps<S>(instance, term("'entry-lp'") + robust(regulariser)) >= 2);
    }
  }
  OperatorCase holes("entries", {5, 4}, is_complex<S>);
  check_mentions(error_of([&] { check_steps<S>(holes, term("'entry-lp'") + robust("'log-det'")); }),
                 {"has holes"});
}

BOOST_AUTO_TEST_CASE_TEMPLATE(majorizing_models_lie_above_the_objective_which_never_rises, S,
                              BothScalars) {
  Random random(5);
  std::vector<std::string> configs = compositions();
  for (std::size_t r = 0; r < regularisers.size(); ++r) {
    for (const std::string& weight : weights) {
      if ((r < 3) != (weight == "'diagonal'")) configs.push_back(term(regularisers[r], weight));
    }
  }
  int checked = 0;
  for (const std::string& toml : configs) {
    OperatorCase instance("dense", {6, 5}, is_complex<S>, checked);
    const auto problem = make_problem<S>(instance.config(toml, {"step=direct"}), instance.inputs);
    if (!std::ranges::all_of(problem.terms,
                             [](auto& t) { return t.weight->majorizes(*t.regulariser); }))
      continue;
    ++checked;
    BOOST_TEST_CONTEXT(toml) { check_descent(problem, random); }
  }
  BOOST_TEST(checked == 31);
}

BOOST_AUTO_TEST_CASE(girls_follows_equations_5_34_and_5_35) {
  OperatorCase instance("dense", {6, 4}, false);
  const auto epsilons = [&](const std::string& floor) {
    const std::string rule = "smoothing = {type='girls', order=1, floor=" + floor + "}\n";
    const auto problem = make_problem<double>(
        instance.config("[[term]]\nregulariser = {type='schatten', p=0.5}\n" + rule +
                        "[[term]]\nregulariser = 'row-lp'\n" + rule +
                        "[fit]\ntype = 'robust'\nregulariser = 'entry-lp'\n" + rule),
        instance.inputs);
    const State<double> state = states(problem, 1).back();
    RealVector rows = state.x().dense().rowwise().norm();
    std::sort(rows.begin(), rows.end(), std::greater());
    const RealVector found{
        {state.terms[0].epsilon, state.terms[1].epsilon, state.terms[2].epsilon}};
    const RealVector levels{{svd(state.x().dense()).values(1) / 16, rows(1) / 6,
                             problem.op->residual(state.x()).cwiseAbs().minCoeff() / 15}};
    return std::pair{found, levels};
  };
  const auto [low, levels] = epsilons("0");
  BOOST_TEST(relative_error<double>(low, levels) < 1e-12);
  const double highest = levels.head(2).maxCoeff();
  BOOST_TEST(relative_error<double>(epsilons("1e9").first,
                                    RealVector{{highest, highest, levels(2)}}) < 1e-12);
}
