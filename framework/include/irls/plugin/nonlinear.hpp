// Nonlinear measurement operators: y ≈ Φ(x) for a real vector x.
#pragma once

#include <string>
#include <vector>

#include "irls/plugin/operator.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

/// It needs only do_apply(), which may return NaN where Φ is not defined.
class IRLS_API NonlinearOperator : public Operator<double> {
 public:
  /// Where the search for x begins.
  const RealVector& start() const { return start_; }

  /// The derivative of Φ at x, with a row for each measurement. Throws Error if its size is wrong.
  RealMatrix jacobian(const RealVector& x) const;

  virtual std::string parameter_name(Index j) const;

  /// The row of the user's data that measurement k came from, counted from 1.
  virtual Index row_of(Index k) const { return k + 1; }

  /// What the user should know about how the data was taken.
  virtual std::vector<std::string> warnings() const { return {}; }

 protected:
  NonlinearOperator(RealVector start, RealVector measurements)
      : Operator({start.size(), 1}, std::move(measurements)), start_(std::move(start)) {}

  /// By default numerical_jacobian().
  virtual RealMatrix do_jacobian(const RealVector& x) const;

 private:
  RealVector start_;
};

/// Central differences with Richardson extrapolation, usually good to ten digits or more.
IRLS_API RealMatrix numerical_jacobian(const NonlinearOperator& op, const RealVector& x);

struct DerivativeCheck {
  /// The largest difference, relative to the size of its column of the Jacobian, and its place.
  double error = 0;
  Index measurement = 0;
  Index parameter = 0;
};

/// Compares the operator's Jacobian at x with the numerical one. An error above 1e-6 is a fault.
IRLS_API DerivativeCheck check_jacobian(const NonlinearOperator& op, const RealVector& x);

}  // namespace irls
