#pragma once

#include <functional>
#include <memory>

#include "irls/plugin/model.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// An iterate as a regulariser sees it.
template <Scalar S>
struct Magnitudes {
  Structure structure = Structure::singular_values;
  Shape shape;
  /// Row norms, column norms or absolute entries in storage order, or the leading singular values.
  /// Empty before the first step, where every weight is 1.
  RealVector values;
  /// The singular vectors that go with `values`. Of a shared matrix, this process's rows of them.
  Matrix<S> u;
  Matrix<S> v;
};

/// Turns a regulariser's scalar weights into the model of its term.
template <Scalar S>
class IRLS_API Weight : public Component {
 public:
  static constexpr Kind kind = Kind::weight;
  using ScalarType = S;

  virtual bool accepts(const Regulariser& regulariser) const = 0;

  /// weights(i) goes with at.values(i). Singular values beyond the end of `weights` have weight 1.
  /// Every model from one builder must offer the same capabilities.
  virtual std::shared_ptr<const Model<S>> build(const Magnitudes<S>& at,
                                                const RealVector& weights) const = 0;

  /// True if the model lies above this regulariser's penalty, so that no step raises the objective.
  virtual bool majorizes(const Regulariser& regulariser) const = 0;
};

/// Capability of a weight that needs more than the magnitudes: it looks at what the term penalises.
/// Weight::build() then serves only the first step, where every weight is 1.
template <Scalar S>
class IRLS_API ReadsSubject {
 public:
  virtual ~ReadsSubject() = default;
  /// weigh(t) gives the regulariser's scalar weights of any magnitudes, at the term's ε.
  virtual std::shared_ptr<const Model<S>> build_at(
      const Matrix<S>& subject,
      const std::function<RealVector(const RealVector&)>& weigh) const = 0;
};

/// A weight for singular values: W(Z) = U (H ∘ (U* Z V)) V*, where H(i, j) is a mean of the scalar
/// weights of singular values i and j. Its models have a tangent form.
template <Scalar S>
class IRLS_API SpectralMean : public Weight<S> {
 public:
  bool accepts(const Regulariser& regulariser) const final {
    return regulariser.structure() == Structure::singular_values && !regulariser.has_kink();
  }
  std::shared_ptr<const Model<S>> build(const Magnitudes<S>& at,
                                        const RealVector& weights) const final;

 protected:
  /// A value between `left` and `right`.
  virtual double mean(double left, double right) const = 0;

  /// mean() of each pair. A model is built by one call of this.
  virtual RealVector means_of(const RealVector& left, const RealVector& right) const {
    return left.binaryExpr(right, [&](double one, double other) { return mean(one, other); });
  }

  /// Axis::columns if mean() returns `left`, Axis::rows if it returns `right`.
  virtual std::optional<Axis> separable() const { return std::nullopt; }

  /// The scalar weight of the longer side's directions that have no singular value.
  virtual double padding() const { return 1; }
};

/// Whether the power mean ((a^q + b^q) / 2)^(1/q) of the weights majorizes the penalty.
inline bool power_mean_majorizes(double q, const Regulariser& regulariser) {
  const double p = regulariser.exponent();
  return p >= 2 || q >= p / (p - 2);
}

}  // namespace irls
