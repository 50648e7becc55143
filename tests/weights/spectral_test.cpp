// The spectral weights and regularisers against their definitions.
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

struct Mean {
  std::string name;
  double (*of)(double, double);
};

const std::array<Mean, 5> means{{
    {"harmonic", [](double a, double b) { return 2 * a * b / (a + b); }},
    {"geometric", [](double a, double b) { return std::sqrt(a * b); }},
    {"arithmetic", [](double a, double b) { return (a + b) / 2; }},
    {"left", [](double a, double) { return a; }},
    {"right", [](double, double b) { return b; }},
}};

Value one_term(const std::string& weight, double p, const std::string& form) {
  return configure(fmt::format(R"(
    [[term]]
    regulariser = {{ type = "schatten", p = {}, form = "{}" }}
    weight = {}
    smoothing = {{ type = "order", order = 2 }})",
                               p, form, weight));
}

/// Checks that W and its inverse scale each u_i v_j* by factor(i, j), over whole bases.
template <Scalar S>
void check_eigenvalues(const Problem<S>& problem, const State<S>& state,
                       const std::function<double(Index, Index)>& factor) {
  const Matrix<S> x = state.x().dense();
  const Matrix<S> u = svd(times_adjoint(x, x)).u, v = svd(adjoint_times(x, x)).u;
  const auto model = subproblem(problem, state).terms[0].model;
  const auto& weight = *model->template as<QuadraticModel<S>>();
  for (Index i = 0; i < x.rows(); ++i) {
    for (Index j = 0; j < x.cols(); ++j) {
      const Matrix<S> z = times_adjoint(u.col(i), v.col(j));
      BOOST_TEST(relative_error<S>(weight.apply(z), factor(i, j) * z) < 1e-9);
      BOOST_TEST(relative_error<S>(weight.solve(z), z / factor(i, j)) < 1e-9);
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(each_weight_is_its_mean_in_the_singular_bases, S, BothScalars) {
  for (const Shape shape : {Shape{6, 4}, {4, 6}}) {
    Completion<S> data(shape, 2, 19, 1);
    for (const Mean& mean : means) {
      for (const std::string form : {"max", "sum"}) {
        const auto problem =
            make_problem<S>(one_term("'" + mean.name + "'", 0.5, form), data.inputs);
        const State<S> state = states(problem, 1).back();
        const RealVector sigma = svd(state.x().dense()).values;
        const double epsilon = sigma(2);
        const auto w = [&](Index i) {
          const double t = i < 4 ? sigma(i) : 0;
          return std::pow((form == "max" ? std::max(t, epsilon) : std::hypot(t, epsilon)) / epsilon,
                          -1.5);
        };
        BOOST_TEST_CONTEXT(mean.name << " " << form) {
          check_eigenvalues<S>(problem, state,
                               [&](Index i, Index j) { return mean.of(w(i), w(j)); });
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(zero_padding_gives_equation_11_of_kuemmerle_and_sigl) {
  Completion<double> data({6, 4}, 2, 19, 2);
  const auto problem = make_problem<double>(completion_preset("hm-irls", 2), data.inputs);
  const State<double> state = states(problem, 1).back();
  const RealVector sigma = svd(state.x().dense()).values;
  const auto power = [&](Index i) {
    return i < 4 ? std::pow(std::hypot(sigma(i), sigma(2)) / sigma(2), 1.9) : 0;
  };
  check_eigenvalues<double>(problem, state,
                            [&](Index i, Index j) { return 2 / (power(i) + power(j)); });
}

BOOST_AUTO_TEST_CASE(scalar_weights_are_the_penalty_s_slope_over_t) {
  Completion<double> data({6, 4}, 2, 19, 3);
  for (const double p : {0.0, 0.1, 1.0, 2.0}) {
    for (const std::string form : {"max", "sum"}) {
      const auto f =
          make_problem<double>(one_term("'left'", p, form), data.inputs).terms[0].regulariser;
      for (const double t : {0.1, 0.69, 0.71, 30.0}) {
        const double slope = (f->penalty(t + 1e-6, 0.7) - f->penalty(t - 1e-6, 0.7)) / 2e-6;
        BOOST_TEST(f->weight(t, 0.7) == slope / t, boost::test_tools::tolerance(1e-6));
      }
      BOOST_TEST(f->penalty(0.7 + 1e-9, 0.7) == f->penalty(0.7, 0.7),
                 boost::test_tools::tolerance(1e-6));
    }
  }
}
