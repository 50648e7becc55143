// The sets of fits and constraints.
#include "kit/splitting/part.hpp"

namespace irls::splitting {
namespace {

/// Inside a set there is no curvature at all, and the equations could be singular.
double inner_curvature(double damping) { return 1e-6 * damping; }

template <Scalar S>
class Ball final : public Part<S> {
 public:
  explicit Ball(double radius) : radius_(radius) {}

  /// The one direction that it couples is left to conjugate gradients.
  std::optional<Structure> groups() const override { return Structure::entries; }

  std::optional<Kinks> kinks() const override {
    return radius_ == 0 ? std::optional(Kinks{-HUGE_VAL, HUGE_VAL}) : std::nullopt;
  }

  Matrix<S> excess(const Matrix<S>& v, double /*stiffness*/) const override {
    return v * (1 - radius_ / std::max({v.norm(), radius_, 1e-300}));
  }

  Curvature<S> curvature(const Matrix<S>& v, double /*stiffness*/, double damping) const override {
    if (radius_ == 0) return {};
    const double size = v.norm();
    const double level = std::max(1 - radius_ / size, inner_curvature(damping));
    const double radial = size > radius_ ? radius_ / (size * size * size) : 0;
    return {.general = [=](const Matrix<S>& h) -> Matrix<S> {
              return level * h + radial * inner<S>(v, h) * v;
            },
            .rough = level};
  }

 private:
  double radius_;
};

/// A set that is a product of sets for single entries, known by its projection.
template <Scalar S>
class EntrySet final : public Part<S> {
 public:
  explicit EntrySet(std::function<void(Matrix<S>&)> project, const BoundsEntries* box = nullptr)
      : project_(std::move(project)), box_(box) {}

  std::optional<Kinks> kinks() const override {
    if (!box_ || box_->low() == box_->high()) return std::nullopt;
    return Kinks{box_->low(), box_->high(), true};
  }

  std::optional<Structure> groups() const override { return Structure::entries; }

  Matrix<S> excess(const Matrix<S>& v, double /*stiffness*/) const override {
    Matrix<S> nearest = v;
    project_(nearest);
    nearest = v - nearest;
    return nearest;
  }

  Curvature<S> curvature(const Matrix<S>& v, double stiffness, double damping) const override {
    const Matrix<S> outside = excess(v, stiffness);
    const auto is_held = (outside.reshaped().array() != S{}).template cast<double>();
    Curvature<S> result{{Structure::entries, is_held.max(inner_curvature(damping))}};
    if constexpr (is_complex<S>) {
      // A bound holds only the real part.
      const Matrix<S> turned = excess(v.array() + S(0, 1), stiffness) - outside;
      result.radial = (turned.reshaped().imag().array().abs() < 0.5)
                          .select(result.levels.weights.array() - inner_curvature(damping), 0);
      result.directions.setConstant(v.rows(), v.cols(), S(0, 1));
    }
    return result;
  }

 private:
  std::function<void(Matrix<S>&)> project_;
  const BoundsEntries* box_;
};

/// Any other set. Its curvature is a difference of projections.
template <Scalar S>
class ProjectedSet final : public Part<S> {
 public:
  explicit ProjectedSet(const Constraint<S>& constraint) : constraint_(constraint) {}

  std::optional<Structure> groups() const override { return std::nullopt; }

  Matrix<S> excess(const Matrix<S>& v, double /*stiffness*/) const override {
    Matrix<S> nearest = v;
    constraint_.project(nearest);
    return v - nearest;
  }

  Curvature<S> curvature(const Matrix<S>& v, double stiffness, double damping) const override {
    // The errors of such a difference must not make the equations indefinite.
    const double least = std::max(inner_curvature(damping), 1e-7);
    return {.general = [=, this, at = excess(v, stiffness)](const Matrix<S>& h) -> Matrix<S> {
      if (h.isZero(0)) return h;
      const double length = 1e-7 * std::max(v.norm(), at.norm() + 1e-100) / h.norm();
      return (excess(v + length * h, stiffness) - at) / length + least * h;
    }};
  }

 private:
  const Constraint<S>& constraint_;
};

}  // namespace

template <Scalar S>
PartPointer<S> ball(double radius) {
  return std::make_shared<Ball<S>>(radius);
}

template <Scalar S>
PartPointer<S> intervals(const RealVector& low, const RealVector& high) {
  return std::make_shared<EntrySet<S>>([&](Matrix<S>& z) {
    for (Index k = 0; k < z.size(); ++k) z(k) = within_interval(z(k), low(k), high(k));
  });
}

template <Scalar S>
PartPointer<S> set_of(const Constraint<S>& constraint) {
  if (constraint.template as<IsPsdCone>()) return spectral_penalty<S>(std::nullopt, {}, true);
  if (const auto* spectral = constraint.template as<BoundsSingularValues>())
    return spectral_ball<S>(spectral->bound());
  if (is_entrywise(constraint))
    return std::make_shared<EntrySet<S>>([&](Matrix<S>& x) { constraint.project(x); },
                                         constraint.template as<BoundsEntries>());
  return std::make_shared<ProjectedSet<S>>(constraint);
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                \
  template PartPointer<S> ball(double);                                    \
  template PartPointer<S> intervals(const RealVector&, const RealVector&); \
  template PartPointer<S> set_of(const Constraint<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls::splitting
