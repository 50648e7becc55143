// Unfoldings, the weights of the axes and the steps that fill arrays.
#include "irls/config/presets.hpp"
#include "irls/job/job.hpp"
#include "irls/kit/axis_products.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"

using namespace irls;
using namespace irls::test;

namespace {

/// The places of a cell on each axis, from the definition of the matrix that holds the array.
std::vector<Index> places_of(const Axes& axes, Index cell) {
  std::vector<Index> places{cell % axes.lengths[0]};
  Index col = cell / axes.lengths[0];
  for (Index k = axes.count() - 1; k > 0; col /= axes.lengths[k--])
    places.insert(places.begin() + 1, col % axes.lengths[k]);
  return places;
}

/// NumPy's moveaxis(x, axis, 0).reshape(n, -1)
template <Scalar S>
Matrix<S> unfolded(const Matrix<S>& x, const Axes& axes, Index axis) {
  Matrix<S> result(axes.lengths[axis], x.size() / axes.lengths[axis]);
  for (Index cell = 0; cell < x.size(); ++cell) {
    const std::vector<Index> places = places_of(axes, cell);
    Index col = 0;
    for (Index k = 0; k < axes.count(); ++k)
      col = k == axis ? col : col * axes.lengths[k] + places[k];
    result(places[axis], col) = x(cell);
  }
  return result;
}

/// The dense Kronecker product of a matrix for each axis.
template <Scalar S>
Matrix<S> kronecker_product(const std::vector<Matrix<S>>& factors, const Axes& axes) {
  return Matrix<S>::NullaryExpr(axes.size(), axes.size(), [&](Index i, Index j) {
    const std::vector<Index> rows = places_of(axes, i);
    const std::vector<Index> cols = places_of(axes, j);
    S product = 1;
    for (Index k = 0; k < axes.count(); ++k) product *= factors[k](rows[k], cols[k]);
    return product;
  });
}

/// A sum of `rank` outer products.
RealMatrix low_rank_array(const Axes& axes, Index rank, Random& random) {
  RealMatrix sum = RealMatrix::Zero(axes.matrix().rows, axes.matrix().cols);
  for (Index n = 0; n < rank; ++n) {
    std::vector<RealVector> lines;
    lines.reserve(axes.count());
    for (const Index length : axes.lengths) lines.emplace_back(random.gaussian<double>(length, 1));
    sum += outer_product(lines);
  }
  return sum;
}

template <Scalar S>
Value on_array(Value config, const Axes& axes, const Matrix<S>& data, const Cells& cells,
               Inputs& inputs) {
  inputs.provide("data", observe(data, cells));
  config.member("shape") = Value::List(axes.lengths.begin(), axes.lengths.end());
  config.member("operator") = Value::Table{{"type", "entries"}, {"data", "data"}};
  return config;
}

struct Filled {
  RealMatrix x;
  Summary summary;
};

Filled filled(const std::string& toml, const Axes& axes, const RealMatrix& data,
              const Cells& cells) {
  Inputs inputs;
  const Value config = on_array(parse_config(toml), axes, data, cells, inputs);
  Solution solution = Job::prepare(config, registry(), inputs)->solve();
  const Numbers rows = solution.estimate->rows(0, data.rows());
  return {RealMatrix::Map(rows.real.data(), data.cols(), data.rows()).transpose(),
          std::move(solution.summary)};
}

/// The root of an unfolding's log-det weight at an ε of 1, or the weight itself.
template <Scalar S>
Matrix<S> log_det_weight(const Matrix<S>& unfolding, double power) {
  const Svd<S> parts = hermitian_eigen<S>(times_adjoint(unfolding, unfolding));
  const RealVector weights = (1 + parts.values.array()).pow(-power);
  return times_adjoint(Matrix<S>(parts.u * weights.asDiagonal()), parts.u);
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(an_unfolding_is_that_of_numpy, S, BothScalars) {
  const Axes axes{{3, 4, 2, 5}};
  Random random(1);
  const Matrix<S> x = random.gaussian<S>(3, 40);
  for (Index axis = -1; axis < 4; ++axis) {
    Inputs inputs;
    const Value config = configure(fmt::format(
        "term = {{ regulariser = 'log-det', transform = {{ type = 'unfold', axis = {} }} }}",
        axis));
    const auto problem = make_problem<S>(
        on_array(config, axes, x, random_cells(axes.matrix(), 100, 0, random), inputs), inputs);
    const Transform<S>& unfold = *problem.terms.front().transform;
    BOOST_TEST((unfold.apply(x) == unfolded(x, axes, (axis + 4) % 4)));
    BOOST_TEST((unfold.adjoint(unfold.apply(x), axes.matrix()) == x));
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(the_weights_of_the_axes_are_their_dense_sum_and_product, S,
                              BothScalars) {
  const Axes axes{{3, 9, 2}};
  Random random(2);
  const Matrix<S> x = random.gaussian<S>(3, 18);
  const Matrix<S> z = random.gaussian<S>(3, 18);
  std::vector<Matrix<S>> roots;
  Matrix<S> sum = Matrix<S>::Zero(axes.size(), axes.size());
  for (Index k = 0; k < 3; ++k) {
    roots.push_back(log_det_weight(unfolded(x, axes, k), 0.5));
    std::vector<Matrix<S>> alone;
    alone.reserve(3);
    for (const Index length : axes.lengths) alone.push_back(Matrix<S>::Identity(length, length));
    alone[k] = log_det_weight(unfolded(x, axes, k), 1);
    sum += kronecker_product(alone, axes) / 3;
  }
  for (const auto& [combine, dense] :
       {std::pair{"sum", sum}, {"product", kronecker_product(roots, axes)}}) {
    Inputs inputs;
    const Value config = configure(fmt::format(
        "term = {{ regulariser = 'log-det', weight = {{ type = 'axes', combine = '{}' }} }}",
        combine));
    const auto problem = make_problem<S>(
        on_array(config, axes, x, random_cells(axes.matrix(), 40, 0, random), inputs), inputs);
    const auto model = problem.terms.front().weight->template as<ReadsSubject<S>>()->build_at(
        x, [](const RealVector& t) -> RealVector { return (1 + t.array().square()).inverse(); });
    const auto& weight = *model->template as<QuadraticModel<S>>();
    const Matrix<S> expected = times(dense, Matrix<S>(z.reshaped())).reshaped(3, 18);
    BOOST_TEST(relative_error<S>(weight.apply(z), expected) < 1e-12);
    BOOST_TEST(relative_error<S>(weight.solve(expected), z) < 1e-11);
  }
}

BOOST_AUTO_TEST_CASE(tucker_recovers_an_array_from_few_cells) {
  for (const Axes& axes : {Axes{{25, 30, 20}}, Axes{{10, 12, 9, 11}}}) {
    Random random(3);
    const RealMatrix truth = 1e-7 * low_rank_array(axes, 2, random);
    const Cells cells = random_cells(axes.matrix(), 900, 0, random);
    for (const int rank : {2, 3}) {
      const Filled found =
          filled(fmt::format("preset = 'tucker'\nstep.ranks = {}", rank), axes, truth, cells);
      BOOST_TEST((found.summary.status == Status::converged), found.summary.message);
      BOOST_TEST(relative_error(found.x, truth) < 1e-8);
    }
  }
}

BOOST_AUTO_TEST_CASE(tucker_has_the_error_of_least_squares_under_noise) {
  const Axes axes{{25, 30, 20}};
  Random random(4);
  const RealMatrix truth = low_rank_array(axes, 2, random);
  const RealMatrix data = truth + 0.1 * random.gaussian<double>(25, 600);
  const double freedom = 8 + 2 * (23 + 28 + 18);
  for (const Index count : {1500, 9000}) {
    const Filled found = filled("preset = 'tucker'\nstep.ranks = 2", axes, data,
                                random_cells(axes.matrix(), count, 0, random));
    BOOST_TEST((found.summary.status == Status::converged), found.summary.message);
    BOOST_TEST((found.x - truth).norm() / std::sqrt(axes.size()) <
               0.14 * std::sqrt(freedom / count));
    BOOST_TEST(std::abs(found.summary.diagnostics.at("noise") - 0.1) < 0.01);
  }
}

BOOST_AUTO_TEST_CASE(tucker_claims_nothing_of_too_few_cells) {
  const Axes axes{{25, 30, 20}};
  Random random(5);
  const RealMatrix truth = low_rank_array(axes, 3, random);
  for (const Index count : {150, 250}) {
    const Filled found = filled("preset = 'tucker'\nstep.ranks = 3", axes, truth,
                                random_cells(axes.matrix(), count, 0, random));
    BOOST_TEST((found.summary.status != Status::converged));
  }
}

BOOST_AUTO_TEST_CASE(tucker_warns_of_a_rank_that_is_too_low) {
  const Axes axes{{25, 30, 20}};
  Random random(7);
  const RealMatrix data = low_rank_array(axes, 3, random) + 0.1 * random.gaussian<double>(25, 600);
  const Cells cells = random_cells(axes.matrix(), 5000, 0, random);
  const Summary low = filled("preset = 'tucker'\nstep.ranks = 2", axes, data, cells).summary;
  BOOST_REQUIRE(low.warnings.size() == 1);
  BOOST_TEST(low.warnings.front().find("higher rank") != std::string::npos);
  BOOST_TEST(
      filled("preset = 'tucker'\nstep.ranks = 3", axes, data, cells).summary.warnings.empty());
}

BOOST_AUTO_TEST_CASE(tucker_is_never_wrong_in_silence_on_a_tiny_array) {
  const Axes axes{{4, 4, 4}};
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const RealMatrix truth = low_rank_array(axes, 1, random);
    const Filled found = filled("preset = 'tucker'\nstep.ranks = 1", axes, truth,
                                random_cells(axes.matrix(), 24, 0, random));
    if (found.summary.status == Status::converged && found.summary.warnings.empty())
      BOOST_TEST(relative_error(found.x, truth) < 1e-6);
  }
}

BOOST_AUTO_TEST_CASE(kronecker_nears_the_noise_and_fills_a_missing_slice) {
  const Axes axes{{24, 30, 20}};
  Random random(6);
  const RealMatrix truth = RealMatrix::NullaryExpr(24, 600, [&](Index cell) {
    const std::vector<Index> at = places_of(axes, cell);
    return 1e6 + std::sin(0.2 * at[0] + 0.3 * at[1]) * std::cos(0.25 * at[2] - 0.1 * at[1]);
  });
  const Cells all = random_cells(axes.matrix(), 5000, 0, random);
  Cells cells;
  for (Index k = 0; k < all.size(); ++k) {
    if (all.row[k] == 11) continue;
    cells.row.push_back(all.row[k]);
    cells.col.push_back(all.col[k]);
  }
  const RealMatrix data = truth + 0.05 * random.gaussian<double>(24, 600);
  for (const char* tiles : {"", "tiles = { side = 16, overlap = 4 }"}) {
    const RealMatrix misses =
        filled(fmt::format("preset = 'array'\n{}", tiles), axes, data, cells).x - truth;
    BOOST_TEST(misses.norm() / std::sqrt(axes.size()) < 0.05);
    BOOST_TEST(misses.row(11).norm() / std::sqrt(600) < 0.05);
  }
}
