// The functions that the splitting solver knows only by their proximal maps.
#pragma once

#include <optional>

#include "irls/plugin/constraint.hpp"
#include "irls/plugin/limit.hpp"
#include "kit/splitting/curvature.hpp"

namespace irls::splitting {

/// The shares in one pass of ADMM, which with e = excess(v) sets
///
///     v ← sum + inflow · image,   sum ← v − relaxation · (v − e),   image ← kept · image − v + 2
///     e.
struct Reflection {
  double inflow;
  double relaxation;
  double kept;
};

/// A function of single real entries that is a line on either side of 0, with these slopes, or else
/// that confines them to this interval. Infinite slopes leave only 0.
struct Kinks {
  double low;
  double high;
  bool is_set = false;
};

/// A convex function g: a penalty, the indicator of a set, or their sum.
template <Scalar S>
class Part {
 public:
  virtual ~Part() = default;

  /// v less the z that minimises g(z) + stiffness · ‖v − z‖² / 2.
  virtual Matrix<S> excess(const Matrix<S>& v, double stiffness) const = 0;

  /// The derivative of excess(). Along a direction in which it has no curvature, it keeps about
  /// the share `damping` of the weight that IRLS would give.
  virtual Curvature<S> curvature(const Matrix<S>& v, double stiffness, double damping) const = 0;

  /// The groups within which the curvature couples entries. Nothing if it couples them all.
  virtual std::optional<Structure> groups() const = 0;

  /// If it has that form.
  virtual std::optional<Kinks> kinks() const { return std::nullopt; }

  /// The penalty alone.
  virtual double value(const Matrix<S>& /*z*/) const { return 0; }
  virtual bool has_penalty() const { return false; }
  virtual bool has_set() const { return !has_penalty(); }

  /// The weight that IRLS gives the penalty where this norm is spread evenly over its magnitudes.
  virtual double weight_at(Shape /*shape*/, double /*norm*/) const { return 0; }

  /// Rough time of excess().
  virtual double flops(Shape shape) const {
    return groups() ? 60.0 * shape.size() : (500 + 40.0 * shape.shorter()) * shape.size();
  }

  virtual void reflect(Matrix<S>& image, Matrix<S>& sum, double stiffness,
                       const Reflection& shares) const {
    sum += shares.inflow * image;
    const Matrix<S> outside = excess(sum, stiffness);
    image = shares.kept * image - sum + 2 * outside;
    sum -= shares.relaxation * (sum - outside);
  }
};

template <Scalar S>
using PartPointer = std::shared_ptr<const Part<S>>;

/// Σ g(t) over the entries, or the norms of the rows or the columns.
template <Scalar S>
PartPointer<S> grouped_penalty(const LimitPenalty& g, Structure structure);

/// Σ weight · |z|² / 2, for a column z.
template <Scalar S>
PartPointer<S> weighted_squares(RealVector weights);

/// Σ g(σ) − Re⟨credit, ·⟩, with or without the condition that the matrix is positive
/// semi-definite. Without g, only that condition is left. `credit` may be empty.
template <Scalar S>
PartPointer<S> spectral_penalty(const std::optional<LimitPenalty>& g, Matrix<S> credit, bool psd);

template <Scalar S>
PartPointer<S> spectral_ball(double bound);

/// In the Frobenius norm. A radius of 0 leaves one point.
template <Scalar S>
PartPointer<S> ball(double radius);

/// The real part of each entry lies in its own interval, and the imaginary part is free unless
/// that interval is a point. It refers to its arguments.
template <Scalar S>
PartPointer<S> intervals(const RealVector& low, const RealVector& high);

/// It refers to the constraint.
template <Scalar S>
PartPointer<S> set_of(const Constraint<S>& constraint);

/// For a magnitude t: what the proximal map takes off it, and the derivative of that by t.
struct Shrinkage {
  Shrinkage(const LimitPenalty& g, double t, double step) : g_(g), step_(step) {
    left_ = g.proximal(t, step);
    // A difference would lose its digits where the step is short.
    taken = left_ > t / 2 ? step * g.slope(left_) : t - left_;
  }

  double rate() const {
    if (left_ <= 0) return 1;
    constexpr double nudge = 1e-6;
    const double bend = (g_.slope(left_) - g_.slope((1 - nudge) * left_)) / (nudge * left_);
    return 1 - 1 / (1 + step_ * std::max(bend, 0.0));
  }

  double taken;

 private:
  const LimitPenalty& g_;
  double step_;
  double left_;
};

}  // namespace irls::splitting
