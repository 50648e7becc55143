#pragma once

#include "kit/splitting/curvature.hpp"
#include "kit/splitting/linear_map.hpp"

namespace irls::splitting {

/// A part g(M(X) − y) of the objective that is not smooth. The augmented Lagrangian has in its
/// place the least g(z) + stiffness · ‖v − z‖² / 2, at v = M(X) − y + multiplier / stiffness.
template <Scalar S>
struct Block {
  enum class Kind {
    norm,  ///< size · (Σ magnitudes − Re⟨tilt, ·⟩)
    ball,  ///< of the radius `size`, which is 0 for an exact fit
    box,
  };

  Kind kind;
  const LinearMap<S>* map;
  /// y, or null for zero.
  const Vector<S>* target = nullptr;
  double size = 0;
  Structure structure = Structure::entries;
  Matrix<S> tilt;
  std::pair<double, double> bounds;
  double stiffness = 1;

  bool is_norm() const { return kind == Kind::norm; }
  bool is_exact_fit() const { return kind == Kind::ball && size == 0; }

  /// M(X) − y
  Matrix<S> image(const Matrix<S>& x) const {
    Matrix<S> v = map->apply(x);
    if (target) v -= *target;
    return v;
  }

  RealVector magnitudes(const Matrix<S>& v) const {
    return structure == Structure::singular_values ? svd(v).values : group_norms(structure, v);
  }

  /// v less the z at which that least value is taken: the gradient over the stiffness.
  Matrix<S> excess(const Matrix<S>& v) const {
    if (kind == Kind::ball) return v * (1 - size / std::max({v.norm(), size, 1e-300}));
    if (kind == Kind::box) return v - clipped(v);
    const double cut = size / stiffness;
    if (structure == Structure::singular_values) return spectral_excess(v, cut);
    RealVector shares = group_products(structure, v, v);
    shares = cut * shares.array().max(cut * cut).rsqrt();
    return scaled_groups(structure, shares, v);
  }

  /// The derivative of excess(), but for singular values. A norm keeps the share `damping` of its
  /// curvature along the direction in which it has none; with 1 that is the weight of IRLS.
  Curvature<S> curvature(const Matrix<S>& v, double damping) const {
    if (kind == Kind::box)
      return {{Structure::entries,
               (v.array() != clipped(v).array()).template cast<double>().reshaped()}};
    const Structure groups = is_norm() ? structure : Structure::column_norms;
    const double cut = is_norm() ? size / stiffness : size;
    if (cut == 0) return {};
    const RealVector norms = group_norms(groups, v).cwiseMax(cut);
    const RealVector shares = cut * norms.cwiseInverse();
    const RealVector outside = (norms.array() > cut).select(shares, 0);
    if (is_norm() && !is_complex<S> && groups == Structure::entries)
      return {{groups, shares - (1 - damping) * outside}};
    Matrix<S> directions = scaled_groups(groups, RealVector(norms.cwiseInverse()), v);
    if (is_norm()) return {{groups, shares}, (1 - damping) * outside, std::move(directions)};
    // Inside the ball there is no curvature at all, and the equations could be singular.
    return {{groups, (1 - shares.array()).max(1e-6 * damping)}, -outside, std::move(directions)};
  }

  Matrix<S> clipped(Matrix<S> v) const {
    if constexpr (!is_complex<S>) v = v.cwiseMax(bounds.first).cwiseMin(bounds.second);
    return v;
  }

 private:
  Matrix<S> spectral_excess(const Matrix<S>& v, double cut) const {
    const Svd<S> parts = svd(tilt.size() > 0 ? Matrix<S>(v + cut * tilt) : v);
    Matrix<S> result =
        times_adjoint(Matrix<S>(parts.u * parts.values.cwiseMin(cut).asDiagonal()), parts.v);
    if (tilt.size() > 0) add_scaled<S>(result, -cut, tilt);
    return result;
  }
};

}  // namespace irls::splitting
