// A nonlinear operator whose model is a Python function of its parameters.
#pragma once

#include "irls/plugin/nonlinear.hpp"
#include "python_maps.hpp"

namespace irls::python {

inline RealVector as_vector(const std::vector<double>& values) {
  return RealVector::Map(values.data(), std::ssize(values));
}

class PythonCurve final : public NonlinearOperator {
 public:
  /// The function is borrowed. It and `y` have been divided by sigma.
  PythonCurve(PyObject* function, std::vector<std::string> names, RealVector start, RealVector y,
              FitTraits traits)
      : NonlinearOperator(std::move(start), std::move(y), std::move(traits)),
        function_(function),
        names_(std::move(names)) {}

  std::string parameter_name(Index j) const override { return names_[j]; }

 private:
  RealVector do_apply(const RealMatrix& x) const override {
    return call<double>(function_, x, {size(), 1});
  }

  /// Central differences, which take far fewer calls than extrapolated ones. At the edge of the
  /// domain they are one-sided.
  RealMatrix do_jacobian(const RealVector& x) const override {
    RealMatrix slopes(size(), x.size());
    for (Index j = 0; j < x.size(); ++j) {
      double step = 6e-6 * (x(j) != 0 ? std::abs(x(j)) : 1);
      slopes.col(j) = difference(x, j, step, step);
      // A value that is nearly 0 by chance says nothing of the parameter's scale.
      if (slopes.col(j).norm() * step < 1e-10 * measurements().norm() && std::abs(x(j)) < 1)
        slopes.col(j) = difference(x, j, step = 6e-6, 6e-6);
      if (!slopes.col(j).allFinite()) slopes.col(j) = difference(x, j, step / 100, 0);
      if (!slopes.col(j).allFinite()) slopes.col(j) = difference(x, j, 0, step / 100);
    }
    return slopes;
  }

  RealVector difference(const RealVector& x, Index j, double up, double down) const {
    const RealVector unit = RealVector::Unit(x.size(), j);
    return (apply(x + up * unit) - apply(x - down * unit)) / ((x(j) + up) - (x(j) - down));
  }

  PyObject* function_;
  std::vector<std::string> names_;
};

}  // namespace irls::python
