// Nonlinear measurement operators: y ≈ Φ(x) for a real vector x.
#pragma once

#include <string>
#include <vector>

#include "irls/plugin/operator.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

/// What is known of a fit beside Φ and y. Each vector may be empty.
struct FitTraits {
  /// The bounds of each parameter.
  RealVector low;
  RealVector high;
  /// The standard deviation of each measurement, by which Φ and y have been divided already.
  RealVector sigma;
  /// Whether those are the noise itself, and not only proportional to it.
  bool is_absolute = false;

  RealVector within_bounds(const RealVector& x) const {
    return low.size() == 0 ? x : x.cwiseMax(low).cwiseMin(high);
  }
};

/// It needs only do_apply(), which may return NaN where Φ is not defined.
class IRLS_API NonlinearOperator : public Operator<double> {
 public:
  /// Where the search for x begins.
  const RealVector& start() const { return start_; }

  const FitTraits& traits() const { return traits_; }

  /// The derivative of Φ at x, with a row for each measurement. Throws Error if its size is wrong.
  RealMatrix jacobian(const RealVector& x) const;

  virtual std::string parameter_name(Index j) const;

  /// The row of the user's data that measurement k came from, counted from 1.
  virtual Index row_of(Index k) const { return k + 1; }

  /// What the user should know about how the data was taken.
  virtual std::vector<std::string> warnings() const { return {}; }
  /// False for a parameter that moves Φ only in jumps, as the c in x > c does.
  virtual bool has_slope(Index /*j*/) const { return true; }

 protected:
  NonlinearOperator(RealVector start, RealVector measurements, FitTraits traits = {})
      : Operator({start.size(), 1}, std::move(measurements)),
        start_(std::move(start)),
        traits_(std::move(traits)) {}

  /// By default numerical_jacobian().
  virtual RealMatrix do_jacobian(const RealVector& x) const;

 private:
  RealVector start_;
  FitTraits traits_;
};

/// Capability of a nonlinear operator: it sums the normal equations without storing its Jacobian.
class IRLS_API SumsNormalEquations {
 public:
  virtual ~SumsNormalEquations() = default;
  /// Mᵀ M for M = diag(roots) [J, Φ(x) − y]. Without roots, each is 1.
  virtual RealMatrix normal_equations(const RealVector& x, const RealVector& roots) const = 0;
};

/// Capability of a nonlinear operator: Φ is one function of the columns of a table, row by row.
class IRLS_API IsCurve {
 public:
  virtual ~IsCurve() = default;
  virtual std::vector<std::string> predictor_names() const = 0;
  /// A row for each measurement.
  virtual const RealMatrix& predictors() const = 0;
  /// The function at other rows, with no sigma.
  virtual std::unique_ptr<NonlinearOperator> at(RealMatrix predictors) const = 0;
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
