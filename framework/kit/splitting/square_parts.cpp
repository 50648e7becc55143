// Squares with a weight for each entry.
#include "kit/splitting/part.hpp"

namespace irls::splitting {
namespace {

template <Scalar S>
class WeightedSquares final : public Part<S> {
 public:
  explicit WeightedSquares(RealVector weights) : weights_(std::move(weights)) {}

  Matrix<S> excess(const Matrix<S>& v, double stiffness) const override {
    return v.array() * (weights_.array() / (weights_.array() + stiffness));
  }
  Curvature<S> curvature(const Matrix<S>& /*v*/, double stiffness,
                         double /*damping*/) const override {
    return {{Structure::entries, weights_.array() / (weights_.array() + stiffness)}};
  }
  std::optional<Structure> groups() const override { return Structure::entries; }
  double value(const Matrix<S>& z) const override {
    return (z.array().abs2() * weights_.array()).sum() / 2;
  }
  bool has_penalty() const override { return true; }
  double weight_at(Shape /*shape*/, double /*norm*/) const override {
    return std::pow(weights_.cwiseSqrt().mean(), 2);
  }

 private:
  RealVector weights_;
};

}  // namespace

template <Scalar S>
PartPointer<S> weighted_squares(RealVector weights) {
  return std::make_shared<WeightedSquares<S>>(std::move(weights));
}

template PartPointer<double> weighted_squares(RealVector);
template PartPointer<Complex> weighted_squares(RealVector);

}  // namespace irls::splitting
