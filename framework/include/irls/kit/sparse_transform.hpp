#pragma once

#include <mutex>

#include "irls/linalg/sparse.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

/// A transform that needs only to list the entries of its matrix.
template <Scalar S>
class IRLS_API SparseTransform : public Transform<S>, public HasSparseForm<S> {
 public:
  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const final {
    const std::lock_guard lock(mutex_);
    if (!matrix_ || input_ != input) {
      const Shape shape{this->output_shape(input).size(), input.size()};
      matrix_ = std::make_shared<const SparseMatrix<S>>(shape, entries(input));
      input_ = input;
    }
    return matrix_;
  }

 protected:
  using Entries = typename SparseMatrix<S>::Entries;

  /// Each is a place in L(X), a place in X and a factor. Places count down the columns.
  virtual Entries entries(Shape input) const = 0;

 private:
  Matrix<S> do_apply(const Matrix<S>& x) const final {
    const Shape input{x.rows(), x.cols()};
    const Shape output = this->output_shape(input);
    Matrix<S> z = sparse_form(input)->times(Vector<S>::Map(x.data(), x.size()));
    z.resize(output.rows, output.cols);
    return z;
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const final {
    Matrix<S> x = sparse_form(input)->adjoint_times(Vector<S>::Map(z.data(), z.size()));
    x.resize(input.rows, input.cols);
    return x;
  }

  mutable std::mutex mutex_;
  mutable Shape input_;
  mutable std::shared_ptr<const SparseMatrix<S>> matrix_;
};

}  // namespace irls
