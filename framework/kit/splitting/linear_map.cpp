#include "kit/splitting/linear_map.hpp"

#include "irls/base/random.hpp"
#include "irls/kit/operator_forms.hpp"
#include "kit/groups.hpp"

namespace irls::splitting {

RealVector weight_of_each(const DiagonalForm& form, Shape shape) {
  return scaled_groups<double>(form.structure, form.weights,
                               RealMatrix::Ones(shape.rows, shape.cols))
      .reshaped();
}

template <Scalar S>
LinearMap<S>::LinearMap(const LinearOperator<S>& op)
    : op_(&op), input_(op.shape()), output_{op.size(), 1}, fourier_(fourier_gram_of(op)) {}

template <Scalar S>
LinearMap<S>::LinearMap(const Transform<S>* transform, Shape input)
    : transform_(transform),
      input_(input),
      output_(transform ? transform->output_shape(input) : input) {
  if (!transform) {
    fourier_ = {RealMatrix::Ones(1, 1), FourierGram::Match::exact};
  } else if (const auto* own = transform->template as<HasFourierGram>()) {
    fourier_ = own->fourier_gram(input);
  }
}

template <Scalar S>
Matrix<S> LinearMap<S>::apply(const Matrix<S>& x) const {
  if (op_) return op_->apply(x);
  return transform_ ? transform_->apply(x) : x;
}

template <Scalar S>
Matrix<S> LinearMap<S>::adjoint(const Matrix<S>& z) const {
  if (op_) return op_->adjoint(z);
  return transform_ ? transform_->adjoint(z, input_) : z;
}

template <Scalar S>
bool LinearMap<S>::is_isometry() const {
  return fourier_.match == FourierGram::Match::exact && fourier_.response.size() == 1 &&
         fourier_.response(0) == 1;
}

template <Scalar S>
double LinearMap<S>::mean_gram() const {
  if (mean_gram_) return *mean_gram_;
  if (fourier_.response.size() > 0) return *(mean_gram_ = fourier_.response.mean());
  const Matrix<S> probe = Random(1).probes<S>(input_.rows, input_.cols);
  return *(mean_gram_ = std::max(apply(probe).squaredNorm() / probe.squaredNorm(), 1e-300));
}

template <Scalar S>
RealVector LinearMap<S>::gram_diagonal(const DiagonalForm& weights) const {
  const bool is_uniform = weights.weights.size() == 0;
  if (!op_ && !transform_) return weight_of_each(weights, output_);
  if (const auto* copier = transform_ ? transform_->template as<HasImplicitForm<S>>() : nullptr)
    return mean_of(weights) * copier->copies(input_).reshaped();
  if ((is_uniform && fourier_.response.size() > 0) || !sparse())
    return RealVector::Constant(input_.size(), mean_of(weights) * mean_gram());
  const RealVector each = weight_of_each(weights, output_);
  RealVector diagonal = RealVector::Zero(input_.size());
  for (Index j = 0; j < diagonal.size(); ++j) {
    for (typename SparseMatrix<S>::InnerIterator it(*sparse(), j); it; ++it)
      diagonal(j) += each(it.index()) * std::norm(it.value());
  }
  return diagonal;
}

template <Scalar S>
bool LinearMap<S>::may_be_sparse() const {
  if (op_) return op_->template as<HasSparseForm<S>>() || op_->template as<SamplesEntries>();
  return !transform_ || transform_->template as<HasSparseForm<S>>();
}

template <Scalar S>
const SparseMatrix<S>* LinearMap<S>::sparse() const {
  if (sparse_) return sparse_->get();
  if (op_) return (sparse_ = sparse_form_of(*op_))->get();
  if (transform_) {
    const auto* own = transform_->template as<HasSparseForm<S>>();
    return (sparse_ = own ? own->sparse_form(input_) : nullptr)->get();
  }
  typename SparseMatrix<S>::Base identity(input_.size(), input_.size());
  identity.setIdentity();
  return (sparse_ = std::make_shared<SparseMatrix<S>>(std::move(identity)))->get();
}

template <Scalar S>
const SparseMatrix<S>& LinearMap<S>::rows() const {
  if (!rows_) rows_.emplace(sparse()->flipped());
  return *rows_;
}

template <Scalar S>
Index LinearMap<S>::bandwidth(Structure structure) const {
  const GroupLayout groups(structure, output_);
  std::vector<Index> first(groups.count, -1);
  Index width = 0;
  for (Index j = 0; j < input_.size(); ++j) {
    for (typename SparseMatrix<S>::InnerIterator it(*sparse(), j); it; ++it) {
      Index& start =
          first[structure == Structure::entries ? it.index()
                                                : it.index() / groups.run % groups.count];
      if (start < 0) start = j;
      width = std::max(width, j - start);
    }
  }
  return width;
}

template <Scalar S>
const Matrix<S>& LinearMap<S>::dense() const {
  if (dense_.size() > 0) return dense_;
  dense_.resize(output_.size(), input_.size());
  Matrix<S> unit = Matrix<S>::Zero(input_.rows, input_.cols);
  for (Index j = 0; j < unit.size(); ++j) {
    unit(j) = 1;
    dense_.col(j) = apply(unit).reshaped();
    unit(j) = 0;
  }
  return dense_;
}

template <Scalar S>
const Matrix<S>& LinearMap<S>::dense_gram() const {
  if (dense_gram_.size() == 0) {
    dense_gram_.setZero(input_.size(), input_.size());
    add_gram<S>(dense_gram_, dense());
  }
  return dense_gram_;
}

template class LinearMap<double>;
template class LinearMap<Complex>;

}  // namespace irls::splitting
