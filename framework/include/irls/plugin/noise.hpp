// Noise rules: what estimates the noise and λ of a penalty fit that has no λ.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "irls/base/error.hpp"
#include "irls/plugin/operator.hpp"

namespace irls {

/// A rough solution at one λ.
template <Scalar S>
struct PathPoint {
  double lambda = 0;
  Iterate<S> x;
  /// A(X) − y, for the measurements that it was solved with.
  Vector<S> residual;
  /// What a solve needs to go on from here.
  std::shared_ptr<const void> state;
};

/// The config's problem, at any λ and for any measurements.
template <Scalar S>
class IRLS_API SolutionPath {
 public:
  virtual ~SolutionPath() = default;

  /// Its measurements have been divided by `fit.sigma`, if that is given.
  virtual const LinearOperator<S>& op() const = 0;

  /// Solves for the measurements y, and starts from `near` unless that is null or the problem is
  /// not convex. It may be called from several threads, and throws Interrupted if the user stops
  /// it.
  virtual PathPoint<S> solve(const Vector<S>& y, double lambda, const PathPoint<S>* near) const = 0;

  /// Under a loss: solves without the measurements in `held`, at a λ that is lower by their share.
  /// The residual is that of all the measurements, and its squares are their deviances.
  virtual PathPoint<S> solve_without(std::span<const Index> /*held*/, double /*lambda*/,
                                     const PathPoint<S>* /*near*/) const {
    throw Error("holding measurements out needs a loss as the fit, such as \"gaussian\"");
  }

  /// Where the terms pull about a tenth as hard as the data.
  double first_lambda = 1;
  /// `fit.sigma` is given, so the noise should be about 1.
  bool has_sigma = false;
  /// Otherwise X may jump as λ or the data changes.
  bool is_convex = true;
  std::uint64_t seed = 0;
};

/// One λ of a path, for the report.
struct PathScore {
  double lambda = 0;
  /// The mean deviance of measurements that were held out, and its standard error.
  double error = 0;
  double spread = 0;
  /// The solution from all the measurements, if it is a short vector.
  RealVector x;
};

struct NoiseEstimate {
  /// The standard deviation of one measurement.
  double noise = 0;
  /// With 0 the fit is exact.
  double lambda = 0;
  /// For the user, such as "by generalised cross-validation".
  std::string method;
  /// Optional, in the order of falling λ.
  std::vector<PathScore> scores;
};

template <Scalar S>
class IRLS_API NoiseRule : public Component {
 public:
  static constexpr Kind kind = Kind::noise;
  using ScalarType = S;

  /// The result must depend on nothing but the path.
  virtual NoiseEstimate estimate(const SolutionPath<S>& path) const = 0;
};

}  // namespace irls
