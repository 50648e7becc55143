#include "kit/splitting/linear_map.hpp"

#include <numeric>

#include "irls/base/random.hpp"
#include "irls/kit/grid.hpp"
#include "irls/kit/group_layout.hpp"
#include "irls/kit/operator_forms.hpp"
#include "kit/groups.hpp"

namespace irls::splitting {

RealVector weight_of_each(const DiagonalForm& form, Shape shape) {
  if (form.structure == Structure::entries && form.weights.size() > 0) return form.weights;
  return scaled_groups<double>(form.structure, form.weights,
                               RealMatrix::Ones(shape.rows, shape.cols))
      .reshaped();
}

template <Scalar S>
LinearMap<S>::LinearMap(const LinearOperator<S>& op, std::optional<Shape> output)
    : op_(&op), input_(op.shape()), output_(output.value_or(input_)) {
  if (output) return;
  arranged_target_ = op.adjoint(op.measurements());
  op_ = nullptr;
}

template <Scalar S>
LinearMap<S>::LinearMap(const Transform<S>* transform, Shape input)
    : transform_(transform),
      input_(input),
      output_(transform ? transform->output_shape(input) : input) {}

template <Scalar S>
Matrix<S> LinearMap<S>::apply(const Matrix<S>& x) const {
  if (!op_) return transform_ ? transform_->apply(x) : x;
  Matrix<S> z = op_->apply(x);
  z.resize(output_.rows, output_.cols);
  return z;
}

template <Scalar S>
Matrix<S> LinearMap<S>::adjoint(const Matrix<S>& z) const {
  if (op_) return op_->adjoint(Vector<S>::Map(z.data(), z.size()));
  return transform_ ? transform_->adjoint(z, input_) : z;
}

template <Scalar S>
void LinearMap<S>::add_adjoint(Matrix<S>& sum, double factor, const Matrix<S>& z) const {
  if (is_identity()) return add_scaled<S>(sum, factor, z);
  add_scaled<S>(sum, factor, adjoint(z));
}

template <Scalar S>
Eigen::Map<const Matrix<S>> LinearMap<S>::target() const {
  if (op_) return {op_->measurements().data(), output_.rows, output_.cols};
  return {arranged_target_.data(), arranged_target_.rows(), arranged_target_.cols()};
}

template <Scalar S>
Matrix<S> LinearMap<S>::residual(const Matrix<S>& x) const {
  if (arranged_target_.size() > 0) return x - arranged_target_;
  Matrix<S> z = apply(x);
  if (op_) add_scaled<S>(z, -1, target());
  return z;
}

template <Scalar S>
FourierGram LinearMap<S>::fourier() const {
  if (op_) return fourier_gram_of(*op_);
  if (!transform_) return {RealMatrix::Ones(1, 1), FourierGram::Match::exact};
  const auto* own = transform_->template as<HasFourierGram>();
  return own ? own->fourier_gram(input_) : FourierGram{};
}

template <Scalar S>
FourierGram LinearMap<S>::cosine() const {
  const Component* owner = op_ ? static_cast<const Component*>(op_) : transform_;
  const auto* own = owner ? owner->as<HasCosineGram>() : nullptr;
  return own ? own->cosine_gram(input_) : FourierGram{};
}

template <Scalar S>
auto LinearMap<S>::outline() const -> const Outline& {
  if (outline_) return *outline_;
  if (const FourierGram gram = fourier(); gram.response.size() > 0) {
    return outline_.emplace(Outline{
        gram.response.mean(), gram.response.size() == 1 && gram.match == FourierGram::Match::exact,
        gram.response.size() > 1});
  }
  const Matrix<S> probe = Random(1).probes<S>(input_.rows, input_.cols);
  return outline_.emplace(
      Outline{std::max(apply(probe).squaredNorm() / probe.squaredNorm(), 1e-300)});
}

template <Scalar S>
Index LinearMap<S>::breadth() const {
  if (breadth_ > 0) return breadth_;
  const FourierGram gram = input_.cols > 1 ? fourier() : FourierGram{};
  Index cells = 1;
  Index longest = 1;
  for (const Index axis : varying_axes(gram.response, gram.lengths)) {
    cells *= gram.lengths[axis];
    longest = std::max(longest, gram.lengths[axis]);
  }
  return breadth_ = std::max(input_.shorter(), cells / longest);
}

template <Scalar S>
bool LinearMap<S>::is_isometry() const {
  return outline().is_uniform && outline().mean == 1;
}

template <Scalar S>
bool LinearMap<S>::is_diagonal() const {
  return outline().is_uniform || (op_ && sampled_pattern(*op_));
}

template <Scalar S>
bool LinearMap<S>::only_copies() const {
  return is_identity() || (!outline().is_filter && sparse() && sparse()->only_copies());
}

template <Scalar S>
double LinearMap<S>::mean_gram() const {
  return outline().mean;
}

template <Scalar S>
RealVector LinearMap<S>::gram_diagonal(const DiagonalForm& weights) const {
  const bool is_uniform = weights.weights.size() == 0;
  if (is_identity()) return weight_of_each(weights, output_);
  if (const auto* copier = transform_ ? transform_->template as<HasImplicitForm<S>>() : nullptr)
    return mean_of(weights) * copier->copies(input_).reshaped();
  if ((is_uniform && outline().is_uniform) || !sparse())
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
  if (sparse_) return *sparse_ != nullptr;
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
void LinearMap<S>::find_sparse_form() const {
  constexpr double most_entries = 4e6;
  if (!transform_ || 1.0 * input_.size() * output_.size() > most_entries || sparse()) return;
  const Matrix<S> whole = columns();
  sparse_ = std::make_shared<SparseMatrix<S>>(
      typename SparseMatrix<S>::Base(whole.sparseView(whole.cwiseAbs().maxCoeff(), 1e-15)));
}

template <Scalar S>
const SparseMatrix<double>& LinearMap<S>::rows() const {
  if (rows_) return *rows_;
  if constexpr (is_complex<S>) {
    SparseMatrix<double>::Entries entries;
    for (Index j = 0; j < input_.size(); ++j) {
      for (typename SparseMatrix<S>::InnerIterator it(*sparse(), j); it; ++it) {
        for (const Index part : {0, 1}) {
          entries.emplace_back(2 * j + part, 2 * it.index() + part, it.value().real());
          if (const double cross = it.value().imag(); cross != 0)
            entries.emplace_back(2 * j + 1 - part, 2 * it.index() + part,
                                 part > 0 ? cross : -cross);
        }
      }
    }
    return rows_.emplace(Shape{2 * input_.size(), 2 * output_.size()}, entries);
  } else {
    return rows_.emplace(sparse()->flipped());
  }
}

template <Scalar S>
Index LinearMap<S>::bandwidth(Structure structure) const {
  if (is_identity() && structure == Structure::entries) return 0;
  const GroupLayout groups(structure, output_);
  std::vector<std::int32_t> first(groups.count, -1);
  Index width = 0;
  for (Index j = 0; j < input_.size(); ++j) {
    for (typename SparseMatrix<S>::InnerIterator it(*sparse(), j); it; ++it) {
      std::int32_t& start = first[groups.group_of(it.index())];
      if (start < 0) start = static_cast<std::int32_t>(j);
      width = std::max(width, j - start);
    }
  }
  return width;
}

template <Scalar S>
Matrix<S> LinearMap<S>::columns() const {
  if (may_be_sparse() && sparse()) return sparse()->toDense();
  std::vector<Index> all(input_.size());
  std::iota(all.begin(), all.end(), 0);
  if (op_) return columns_of<S>(*op_, all);
  Matrix<S> whole(output_.size(), input_.size());
  Matrix<S> unit = Matrix<S>::Zero(input_.rows, input_.cols);
  for (const Index j : all) {
    unit(j) = 1;
    whole.col(j) = apply(unit).reshaped();
    unit(j) = 0;
  }
  return whole;
}

template <Scalar S>
const RealMatrix& LinearMap<S>::dense() const {
  if (dense_.size() > 0) return dense_;
  if constexpr (is_complex<S>) {
    const Matrix<S> whole = columns();
    dense_.resize(2 * whole.rows(), 2 * whole.cols());
    for (Index j = 0; j < dense_.cols(); ++j) {
      Matrix<S> column = whole.col(j / 2) * (j % 2 == 0 ? S(1) : S(0, 1));
      dense_.col(j) = as_real(column);
    }
  } else {
    dense_ = columns();
  }
  return dense_;
}

template <Scalar S>
const RealMatrix& LinearMap<S>::dense_gram() const {
  if (dense_gram_.size() == 0) {
    dense_gram_.setZero(dense().cols(), dense().cols());
    add_gram<double>(dense_gram_, dense());
  }
  return dense_gram_;
}

template class LinearMap<double>;
template class LinearMap<Complex>;

}  // namespace irls::splitting
