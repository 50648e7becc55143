// Each loss reaches the point at which its likelihood's own equations hold.
#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

struct Family {
  std::string fit;
  /// The slope of the negative log-likelihood in η, from the textbook's mean and variance.
  std::function<double(double eta, double y)> slope;
  std::function<double(double eta, Random&)> sample;
};

std::vector<Family> families() {
  const auto count = [](double eta, Random& random) {
    return std::floor(std::exp(eta) * 2 * random.uniform() + random.uniform());
  };
  return {
      {"type = 'binomial'", [](double eta, double y) { return 1 / (1 + std::exp(-eta)) - y; },
       [](double eta, Random& random) { return eta + 1.7 * random.normal() > 0 ? 1.0 : 0.0; }},
      {"type = 'poisson'", [](double eta, double y) { return std::exp(eta) - y; }, count},
      {"type = 'negative-binomial', theta = 2.0",
       [](double eta, double y) { return (std::exp(eta) - y) / (1 + std::exp(eta) / 2); }, count},
      {"type = 'tweedie'",
       [](double eta, double y) { return (std::exp(eta) - y) * std::exp(-eta / 2); }, count},
      {"type = 'gamma'", [](double eta, double y) { return 1 - y * std::exp(-eta); },
       [](double eta, Random& random) { return std::exp(eta) * (0.2 + random.uniform()); }}};
}

struct Fitted {
  RealVector x;
  RealVector gradient;
};

Fitted fitted(const Family& family, const std::string& more, const std::string& terms) {
  Random random(1);
  const RealMatrix design = random.gaussian<double>(120, 6);
  const RealVector eta = 0.5 * design.leftCols(2).rowwise().sum();
  RealVector y(eta.size());
  for (Index k = 0; k < y.size(); ++k) y(k) = family.sample(eta(k), random);
  Inputs inputs;
  inputs.provide("a", to_array(design));
  inputs.provide("y", Array{{y.size()}, to_numbers(y)});
  const Value config = parse_config(fmt::format(
      "operator = {{ type = 'dense', matrix = 'a', measurements = 'y' }}\nfit = {{ {}{} }}\n{}",
      family.fit, more, terms));
  const Solution solution = Job::prepare(config, registry(), inputs)->solve();
  BOOST_TEST((solution.summary.status == Status::converged), solution.summary.message);
  const RealVector x = to_vector<double>(solution.estimate->rows(0, design.cols()));
  const RealVector slopes = RealVector(design * x).binaryExpr(y, family.slope);
  return {x, design.transpose() * slopes};
}

}  // namespace

BOOST_AUTO_TEST_CASE(a_loss_alone_ends_where_its_score_is_zero) {
  for (const Family& family : families())
    BOOST_TEST(fitted(family, "", "").gradient.norm() < 1e-5, family.fit);
}

BOOST_AUTO_TEST_CASE(a_loss_under_the_lasso_meets_its_optimality_conditions) {
  constexpr double lambda = 12;
  for (const Family& family : families()) {
    const auto [x, gradient] =
        fitted(family, ", lambda = 12.0", "term = [{ regulariser = 'entry-lp' }]");
    const RealVector excess = (x.array() == 0)
                                  .select((gradient.array().abs() - lambda).max(0),
                                          gradient.array() + lambda * x.array().sign());
    BOOST_TEST(excess.norm() < 1e-3 * lambda, family.fit);
    BOOST_TEST((x.array() == 0).count() > 0, family.fit);
    BOOST_TEST(x.norm() > 0, family.fit);
  }
}
