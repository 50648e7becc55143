// Transforms: a term that names one regularises L(X) in place of X.
#pragma once

#include <memory>

#include "irls/base/axes.hpp"
#include "irls/compat/transform.hpp"
#include "irls/plugin/map_forms.hpp"
#include "irls/plugin/model.hpp"

namespace irls {

/// A linear map L between matrices. Its functions may be called from several threads at once.
template <Scalar S>
class IRLS_API Transform : public Component {
 public:
  static constexpr Kind kind = Kind::transform;
  using ScalarType = S;

  /// The shape of L(X). Throws Error, with a clause such as "needs at least two rows", if L makes
  /// no sense for an X of this shape.
  virtual Shape output_shape(Shape input) const = 0;

  /// The axes of L(X), which the next transform of a chain gets. Empty for a plain matrix.
  virtual Axes output_axes(Shape /*input*/) const { return {}; }

  /// L(X). Throws Error if the result has the wrong shape.
  Matrix<S> apply(const Matrix<S>& x) const;

  /// L*(Z), the matrix of the shape `input` with ⟨L*(Z), X⟩ = ⟨Z, L(X)⟩ for every X.
  Matrix<S> adjoint(const Matrix<S>& z, Shape input) const;

 protected:
  virtual Matrix<S> do_apply(const Matrix<S>& x) const = 0;
  virtual Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const = 0;
};

/// Capability of a transform: it weights L(X) and maps it back without storing it.
template <Scalar S>
class IRLS_API WeighsInPlace {
 public:
  virtual ~WeighsInPlace() = default;
  /// L*(W(L(X))), for a weight of each row or of each entry.
  virtual Matrix<S> weighted_gram(const Matrix<S>& x, const DiagonalForm& form) const = 0;
};

/// Capability of a transform: L(X) holds the differences of neighbours along lines, and zeros.
class IRLS_API TakesDifferences {
 public:
  virtual ~TakesDifferences() = default;
  /// Whether those are the rows or the columns. Nothing if it has no such form for this shape.
  virtual std::optional<Axis> lines(Shape input) const = 0;
};

/// Capability of a transform: L* C L is roughly a filter whenever C is one.
class IRLS_API CarriesFilters {
 public:
  virtual ~CarriesFilters() = default;
  /// The filter nearest to L* C L, or none. It has the diagonal of that map in Fourier space.
  virtual FourierGram filter_before(const FourierGram& filter, Shape input) const = 0;
};

/// Capability of a transform or a constraint: X is several components side by side, and it takes
/// one of them as it is.
class IRLS_API SelectsComponent {
 public:
  virtual ~SelectsComponent() = default;
  /// Counted from 0.
  virtual Index component() const = 0;
};

/// A matrix Z that is known by its products.
template <Scalar S>
class IRLS_API ImplicitMatrix {
 public:
  virtual ~ImplicitMatrix() = default;
  /// Z · block
  virtual Matrix<S> times(const Matrix<S>& block) const = 0;
  /// Z* · block
  virtual Matrix<S> adjoint_times(const Matrix<S>& block) const = 0;
};

/// Capability of a transform that only copies entries: L(X) need not be formed to be kept at low
/// rank.
template <Scalar S>
class IRLS_API HasImplicitForm {
 public:
  virtual ~HasImplicitForm() = default;
  virtual std::unique_ptr<ImplicitMatrix<S>> implicit(const Matrix<S>& x) const = 0;
  /// L*(left · right*)
  virtual Matrix<S> adjoint_of_product(const Matrix<S>& left, const Matrix<S>& right,
                                       Shape input) const = 0;
  /// How often each entry of X is copied, so that L*(L(X)) = copies ∘ X.
  virtual RealMatrix copies(Shape input) const = 0;
};

/// Capability of a model: it is another model, of L(X). If that one is quadratic then so is this,
/// with the weight L* W L, which need not have an inverse: its solve() throws Error.
template <Scalar S>
class IRLS_API HasTransformedForm {
 public:
  virtual ~HasTransformedForm() = default;
  virtual const Transform<S>& transform() const = 0;
  virtual const Model<S>& inner_model() const = 0;
};

/// The model X ↦ model(L(X)).
template <Scalar S>
IRLS_API std::shared_ptr<const Model<S>> transformed_model(
    std::shared_ptr<const Transform<S>> transform, std::shared_ptr<const Model<S>> model);

}  // namespace irls
