#pragma once

#include <string>

#include "irls/plugin/component.hpp"

namespace irls {

/// The magnitudes of X that a regulariser wants to be mostly zero.
enum class Structure { singular_values, row_norms, column_norms, entries };

/// A penalty Σ f(t) on the magnitudes t of X, smoothed at a scale ε > 0.
///
/// f is scaled so that f(t) ≈ t²/2 far below ε. Every term then has weights of at most 1, and
/// terms balance without tuning. If f(√s) is concave in s, reweighting majorizes the penalty.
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

  /// A p such that the weight falls no faster than t^(p−2); 0 for a logarithm.
  virtual double exponent() const { return 0; }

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
};

}  // namespace irls
