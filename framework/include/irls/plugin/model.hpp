// A model stands in for one term's penalty during one step. Step solvers find out what a model can
// do by asking for the interfaces below, never by its type.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>

#include "irls/linalg/dense.hpp"
#include "irls/linalg/pattern.hpp"
#include "irls/plugin/component.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

template <Scalar S>
class IRLS_API Model : public Component {
 public:
  /// The model at Z, up to a constant. Built at X, it has the penalty's gradient there.
  virtual double value(const Matrix<S>& z) const = 0;
};

/// The model ½⟨Z, W(Z)⟩ for a positive definite weight operator W.
template <Scalar S>
class IRLS_API QuadraticModel : public Model<S> {
 public:
  /// W(Z)
  virtual Matrix<S> apply(const Matrix<S>& z) const = 0;
  /// W⁻¹(Z)
  virtual Matrix<S> solve(const Matrix<S>& z) const = 0;

  double value(const Matrix<S>& z) const final { return inner<S>(z, apply(z)) / 2; }
};

/// A weight operator that scales each of four orthogonal parts of Z. With k orthonormal columns
/// in u and in v, and any x ⊥ u and y ⊥ v, it multiplies
///
///     u_i v_j*  by core(i, j)        u_i y*  by left(i)
///     x v_j*    by right(j)          x y*    by level
///
/// No factor exceeds `level`, so W⁻¹ is a multiple of the identity plus a tangent-space part.
template <Scalar S>
struct TangentForm {
  Matrix<S> u;
  Matrix<S> v;
  /// The model was built at a matrix whose leading part is u diag(singular_values) v*.
  RealVector singular_values;
  RealMatrix core;
  RealVector left;
  RealVector right;
  double level = 1;
  /// Axis::columns if W(Z) = L Z, which treats each column alone; Axis::rows if W(Z) = Z R.
  std::optional<Axis> separable;
  /// True if W⁻¹(Z) = (L Z + Z R) / 2, as for the harmonic mean.
  bool inverse_is_sum = false;

  Index rank() const { return u.cols(); }

  /// Write W⁻¹ = (I + C) / level. This is the entry of C⁻¹ for one of the factors above, kept
  /// finite where the factor reaches `level`.
  double stiffness(double factor) const { return factor / std::max(level - factor, 1e-13 * level); }
};

/// Capability of a quadratic model: W has a tangent form.
template <Scalar S>
class IRLS_API HasTangentForm {
 public:
  virtual ~HasTangentForm() = default;
  virtual const TangentForm<S>& tangent_form() const = 0;
};

/// A weight operator that multiplies each row, each column or each entry by its own weight.
struct DiagonalForm {
  Structure structure = Structure::entries;
  /// Entries are in storage order. Empty if every weight is 1.
  RealVector weights;

  /// The weight of one entry of a matrix that has `rows` rows.
  double at(Index row, Index col, Index rows) const {
    if (weights.size() == 0) return 1;
    if (structure == Structure::entries) return weights(row + col * rows);
    return weights(structure == Structure::row_norms ? row : col);
  }
};

/// Capability of a quadratic model: W is diagonal.
class IRLS_API HasDiagonalForm {
 public:
  virtual ~HasDiagonalForm() = default;
  virtual const DiagonalForm& diagonal_form() const = 0;
};

/// The model ‖Z‖_* − Re⟨u diag(credits) v*, Z⟩, with orthonormal u and v and credits in [0, 1].
template <Scalar S>
struct LinearisedForm {
  Matrix<S> u;
  Matrix<S> v;
  RealVector credits;
};

/// Capability of a model: it is the nuclear norm minus a linear part.
template <Scalar S>
class IRLS_API HasLinearisedForm {
 public:
  virtual ~HasLinearisedForm() = default;
  virtual const LinearisedForm<S>& linearised_form() const = 0;
};

/// The model of a diagonal form.
template <Scalar S>
IRLS_API std::shared_ptr<const Model<S>> diagonal_model(DiagonalForm form);

}  // namespace irls
