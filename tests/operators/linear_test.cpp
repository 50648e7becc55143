#include "irls/kit/fourier.hpp"
#include "irls/linalg/convert.hpp"
#include "support/checks.hpp"
#include "support/operators.hpp"
#include "support/scratch.hpp"

using namespace irls;
using namespace irls::test;

namespace {

constexpr std::string_view term =
    "term = { regulariser = 'log-det', smoothing = { type = 'order', order = 1 } }";

/// The error from one operator whose parameter `key` is replaced.
std::string error_with(const std::string& name, const std::string& key, const Array& array) {
  OperatorCase instance(name, {6, 4}, true);
  instance.inputs.provide(key, array);
  return error_of([&] { solution<Complex>(instance.config(term), instance.inputs); });
}

Array filled(std::vector<Index> shape, double value) {
  Index size = 1;
  for (const Index length : shape) size *= length;
  return {std::move(shape), {std::vector<double>(size, value)}};
}

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(each_operator_matches_its_formula_and_its_adjoint, S, BothScalars) {
  for (const std::string& name : linear_operators) {
    for (const Shape shape : {Shape{7, 4}, {5, 6}}) {
      BOOST_TEST_CONTEXT(name) {
        OperatorCase instance(name, shape, is_complex<S>);
        const auto problem = make_problem<S>(instance.config(term), instance.inputs);
        const auto& op = *problem.op->template as<LinearOperator<S>>();
        Random random(2);
        const Matrix<S> x = random.gaussian<S>(op.shape().rows, op.shape().cols);
        const Vector<S> found = op.apply(x);
        Vector<Complex> joined = found.head(instance.definition.rows());
        if (found.size() > joined.size()) joined.imag() = found.tail(joined.size()).real();
        BOOST_TEST(relative_error<Complex>(
                       joined, times(instance.definition, Vector<Complex>(x.reshaped()))) < 1e-13);

        for (const Vector<S>& z :
             {Vector<S>(random.gaussian<S>(op.size(), 1)),
              Vector<S>(random.gaussian<S>(1, 1)(0) * Vector<S>::Unit(op.size(), 2))}) {
          BOOST_TEST(std::abs(inner<S>(op.adjoint(z), x) - inner<S>(z, found)) <
                     1e-13 * z.norm() * found.norm());
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_convolution_may_be_given_in_time) {
  OperatorCase instance("fourier-rank-one", {6, 4}, true);
  const Vector<Complex> spectrum =
      to_vector<Complex>(instance.inputs.array("measurements")->values);
  instance.inputs.provide("measurements",
                          to_array<Complex>(fft_columns(spectrum, true) / spectrum.size()));
  instance.table.member("domain") = "time";
  BOOST_TEST(relative_error<Complex>(
                 make_problem<Complex>(instance.config(term), instance.inputs).op->measurements(),
                 spectrum) < 1e-13);
}

BOOST_AUTO_TEST_CASE(data_that_does_not_fit_together_is_named) {
  for (const char* name : {"dense", "rank-one", "fourier-rank-one", "partial-fourier", "pauli"}) {
    check_mentions(error_with(name, "measurements", filled({3}, 1)),
                   {"operator.measurements", "3 x 1", "to match"});
  }
  check_mentions(error_with("columnwise", "measurements", filled({3, 4}, 1)),
                 {"has 3 rows", "has 4"});
  check_mentions(error_with("rank-one", "right", filled({3, 4}, 1)), {"to match 'right'"});
  check_mentions(error_with("dense", "matrix", filled({15}, 1)),
                 {"operator.matrix", "1 dimensions"});
  check_mentions(error_with("dense", "measurements", filled({15}, NAN)), {"measurements", "NaN"});
  check_mentions(error_with("pauli", "strings", filled({10, 2}, 4)), {"row 1", "from 0 to 3"});
  check_mentions(error_with("partial-fourier", "frequencies", filled({15, 2}, 5)),
                 {"has 5", "length 4"});

  OperatorCase holes("entries", {6, 4}, false);
  holes.table.member("type") = "identity";
  check_mentions(error_of([&] { make_problem<double>(holes.config(term), holes.inputs); }),
                 {"lacks 9 entries"});
}

BOOST_AUTO_TEST_CASE(repeated_measurements_must_agree) {
  Random random(3);
  const RealMatrix truth = low_rank<double>({6, 4}, 1, random);
  RealMatrix maps = random.gaussian<double>(22, 24);
  maps.row(20) = maps.row(0) + maps.row(1);
  maps.row(21).setZero();
  RealVector y = times(maps, RealVector(truth.transpose().reshaped()));
  for (const std::string step : {"step=direct", "step=cg"}) {
    const auto recovered = [&](double clash, const std::string& fit) {
      Inputs inputs;
      inputs.provide("A", Array{{22, 6, 4}, to_numbers(maps)});
      inputs.provide("y", to_array<double>(y + clash * RealVector::Unit(22, 20)));
      return solution<double>(
          configure(term, {"operator={type='dense', matrix='A', measurements='y'}", step, fit}),
          inputs);
    };
    BOOST_TEST(relative_error(recovered(0, "fit=exact"), truth) < 1e-9);
    check_mentions(error_of([&] { recovered(0.01, "fit=exact"); }), {"inconsistent", "penalty"});
    BOOST_TEST(relative_error(recovered(0.01, "fit={type='penalty', lambda=1e-3}"), truth) < 0.01);
  }
}
