// Losses: how likely a measurement y is, given the value η that the operator predicts for it.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "irls/plugin/operator.hpp"

namespace irls {

/// One number of each for each measurement.
struct LossValues {
  /// The negative log-likelihood less its least value, which is half the deviance.
  RealVector values;
  /// Its derivative by η.
  RealVector slopes;
  /// Its second derivative, or a guess at it. Weights that are too low are raised where needed.
  RealVector weights;
};

/// Only at() must be given. The functions may be called from several threads at once.
class IRLS_API Loss : public Component {
 public:
  static constexpr Kind kind = Kind::loss;
  using ScalarType = double;

  virtual LossValues at(const RealVector& eta, const RealVector& y) const = 0;
  /// The expected second derivative, from which standard errors come. By default the weights.
  virtual RealVector information(const RealVector& eta, const RealVector& y) const {
    return at(eta, y).weights;
  }
  /// The expected y, which is the inverse of the link.
  virtual RealVector means(const RealVector& eta) const { return eta; }
  /// An η near each y, from which the first weights come.
  virtual RealVector start(const RealVector& y) const { return RealVector::Zero(y.size()); }
  /// What y must be, such as "0 or more", if it is not. Otherwise empty.
  virtual std::string refusal(double /*y*/) const { return {}; }
  /// True if the variance of y has a factor that is estimated from the residuals.
  virtual bool has_dispersion() const { return false; }
  /// With all its constants, for the AIC, or NaN. `trials` has a value for each measurement.
  virtual double log_likelihood(const RealVector& /*eta*/, const RealVector& /*y*/,
                                const RealVector& /*trials*/) const {
    return NAN;
  }
  /// For a loss with parameters that are estimated: itself with the best ones at η. Otherwise null.
  virtual std::shared_ptr<const Loss> fitted(const RealVector& /*eta*/, const RealVector& /*y*/,
                                             const RealVector& /*trials*/) const {
    return nullptr;
  }
  /// Those parameters by name, of a loss that fitted() gave.
  virtual std::map<std::string, double> estimates() const { return {}; }
};

/// A loss with its data.
struct IRLS_API Likelihood {
  std::shared_ptr<const Loss> loss;
  /// Each is the mean of its trials.
  RealVector y;
  /// They multiply the loss. A measurement with none is left out.
  RealVector trials;
  /// They are added to A(X). Empty for none.
  RealVector offsets;
  /// Adds the penalty of Firth, "Bias Reduction of Maximum Likelihood Estimates".
  bool firth = false;

  /// η = A(X) + offsets
  RealVector predictor(const Operator<double>& op, const Iterate<double>& x) const;
  /// The loss with the best of its own parameters at η.
  std::shared_ptr<const Loss> loss_at(const RealVector& eta) const;
  /// These two are multiplied by the trials, and throw Breakdown if the loss misbehaves.
  LossValues at(const RealVector& eta) const;
  RealVector information(const RealVector& eta) const;
  /// The mean information where η is the same everywhere.
  double typical_weight() const;
};

}  // namespace irls
