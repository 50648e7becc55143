// Capabilities that a linear operator and a transform can both have. Here M is the map, and `input`
// the shape of X. A map that has the form only for some parameters returns nothing for the others.
#pragma once

#include <memory>
#include <vector>

#include "irls/linalg/matrix.hpp"

namespace irls {

/// See irls/linalg/sparse.hpp.
template <Scalar S>
struct SparseMatrix;

/// Capability: M is a sparse matrix, between X and M(X) stacked column by column.
template <Scalar S>
class IRLS_API HasSparseForm {
 public:
  virtual ~HasSparseForm() = default;
  virtual std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const = 0;
};

/// A filter C that stands for M* M.
struct FourierGram {
  enum class Match {
    exact,
    upper_bound,  ///< C − M* M is positive semi-definite
    roughly,
  };

  /// The response, as FourierFilter takes it, or 1 × 1 for a multiple of the identity.
  RealMatrix response;
  Match match = Match::roughly;
  /// The axes of the response, as FourierFilter takes them. Empty for its rows and columns.
  std::vector<Index> lengths;
};

/// Capability: M* M is diagonal in Fourier space, or nearly so.
class IRLS_API HasFourierGram {
 public:
  virtual ~HasFourierGram() = default;
  virtual FourierGram fourier_gram(Shape input) const = 0;
};

/// Capability: the same in the basis of cosines, with the response as CosineFilter takes it. That
/// basis suits edges that reflect.
class IRLS_API HasCosineGram {
 public:
  virtual ~HasCosineGram() = default;
  virtual FourierGram cosine_gram(Shape input) const = 0;
};

}  // namespace irls
