#pragma once

#include <optional>
#include <string>

#include "irls/linalg/matrix.hpp"
#include "irls/plugin/component.hpp"

namespace irls {

/// The magnitudes of X that a regulariser wants to be mostly zero.
enum class Structure { singular_values, row_norms, column_norms, entries };

/// The numbers that it takes to give a matrix of which this many magnitudes are not zero.
inline Index freedom_of(Structure structure, Shape shape, Index active) {
  switch (structure) {
    case Structure::singular_values:
      return active * (shape.rows + shape.cols - active);
    case Structure::row_norms:
      return active * shape.cols;
    case Structure::column_norms:
      return active * shape.rows;
    case Structure::entries:
      break;
  }
  return active;
}

/// A penalty Σ f(t) on the magnitudes t of X, smoothed at a scale ε > 0.
///
/// f is scaled so that f(t) ≈ t²/2 far below ε. So its weights are at most 1, and the engine
/// multiplies it by p ε^(p−2) to get t^p. If f(√s) is concave in s, reweighting majorizes the
/// penalty.
class IRLS_API Regulariser : public Component {
 public:
  static constexpr Kind kind = Kind::regulariser;

  virtual Structure structure() const = 0;

  /// f(t), with f(0) = 0.
  virtual double penalty(double t, double epsilon) const = 0;

  /// f′(t) / t: 1 at t = 0, and not rising with t. It is 0 where the penalty has levelled off.
  virtual double weight(double t, double epsilon) const = 0;

  /// True if the weight is 1 for every t ≤ ε. Only the singular values above ε are then computed,
  /// which is what makes large problems affordable.
  virtual bool flat_below_epsilon() const { return false; }

  /// True if f(t) ≈ t near 0 instead, for a concave f that is linearised and not reweighted.
  /// weight() is then the slope f′(t), at most 1.
  virtual bool has_kink() const { return false; }

  /// The p for which f grows like t^p far above ε, or 0 for a logarithm and whatever grows less. It
  /// puts the term into the units of the config's objective, and from 1 on f counts as convex. By
  /// default it is worked out from weight().
  virtual double exponent() const;

  /// What multiplies the scale of a term that is not normalised, for a penalty that is a multiple
  /// of what those units give.
  virtual double objective_factor() const { return 1; }

  /// Optional, if the penalty in those units tends to some g(t) as ε falls to 0: the s ≥ 0 that
  /// minimises step · g(s) + (s − t)² / 2. Steps can then solve that limit. A convex g must be a
  /// multiple of t^p.
  virtual std::optional<double> proximal(double /*t*/, double /*step*/) const {
    return std::nullopt;
  }

  /// The weight plugin of a term that names none.
  virtual std::string default_weight() const {
    if (has_kink()) return "linearised";
    return structure() == Structure::singular_values ? "harmonic" : "diagonal";
  }

  /// The smoothing rule of a term that names none, or empty for the usual one.
  virtual std::string default_smoothing() const { return {}; }

  /// For entries, a number between −1 and 1. The magnitude of an entry z is then (1 + tilt) |z| if
  /// its real part is negative, and otherwise (1 − tilt) |z|.
  virtual double tilt() const { return 0; }

  /// For `irls explain`: the penalty in the units of the objective, as a formula in t and ε.
  virtual std::string formula() const;

  /// For a penalty that has the units of a norm and yet levels off, this must say no.
  virtual bool is_convex() const { return !has_kink() && exponent() >= 1; }
};

/// Capability of a regulariser whose calls are costly, as those into another language are: it takes
/// many magnitudes at once. The loop then calls it once an iteration, and a step that solves the
/// limit reads it from a table.
class IRLS_API TakesArrays {
 public:
  virtual ~TakesArrays() = default;
  virtual RealVector penalties(const RealVector& t, double epsilon) const = 0;
  virtual RealVector weights(const RealVector& t, double epsilon) const = 0;
};

/// Capability of a regulariser whose shape may be stated in multiples of the threshold, the size
/// below which the ℓ1 norm would set an unknown to 0 at the fit's λ.
class IRLS_API FollowsThreshold {
 public:
  virtual ~FollowsThreshold() = default;
  /// Itself for a threshold that is this many times as large. Null if it is not stated so.
  virtual std::shared_ptr<Regulariser> stretched(double factor) const = 0;
};

/// Regulariser::penalty() and weight() of each magnitude.
IRLS_API RealVector penalties_at(const Regulariser& f, const RealVector& t, double epsilon);
IRLS_API RealVector weights_at(const Regulariser& f, const RealVector& t, double epsilon);

}  // namespace irls
