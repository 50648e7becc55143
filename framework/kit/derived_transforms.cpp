#include "kit/derived_transforms.hpp"

#include "irls/kit/sparse_transform.hpp"

namespace irls {
namespace {

template <Scalar S>
FourierGram gram_of(const Transform<S>& transform, Shape input) {
  const auto* own = transform.template as<HasFourierGram>();
  return own ? own->fourier_gram(input) : FourierGram{};
}

template <Scalar S>
class TransformChain final : public Transform<S>, public HasSparseForm<S>, public HasFourierGram {
 public:
  TransformChain(TransformPointer<S> first, TransformPointer<S> second)
      : first_(std::move(first)), second_(std::move(second)) {
    this->label = first_->label;
  }

  Shape output_shape(Shape input) const override {
    return second_->output_shape(first_->output_shape(input));
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    const auto* early = first_->template as<HasSparseForm<S>>();
    const auto* late = second_->template as<HasSparseForm<S>>();
    const auto one = early && late ? early->sparse_form(input) : nullptr;
    const auto other = one ? late->sparse_form(first_->output_shape(input)) : nullptr;
    return other ? std::make_shared<SparseMatrix<S>>(other->after(*one)) : nullptr;
  }

  /// It is known only where the second is bounded by a multiple of the identity.
  FourierGram fourier_gram(Shape input) const override {
    const FourierGram late = gram_of(*second_, first_->output_shape(input));
    if (late.response.size() != 1) return {};
    const FourierGram early = gram_of(*first_, input);
    return {early.response * late.response(0), std::max(early.match, late.match), early.lengths};
  }

 private:
  Matrix<S> do_apply(const Matrix<S>& x) const override { return second_->apply(first_->apply(x)); }
  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    return first_->adjoint(second_->adjoint(z, first_->output_shape(input)), input);
  }

  TransformPointer<S> first_;
  TransformPointer<S> second_;
};

template <Scalar S>
class EntrywiseProduct final : public SparseTransform<S>, public HasFourierGram {
 public:
  explicit EntrywiseProduct(RealMatrix factors) : factors_(std::move(factors)) {}

  Shape output_shape(Shape input) const override { return input; }

  FourierGram fourier_gram(Shape /*input*/) const override {
    const double largest = factors_.maxCoeff();
    return {RealMatrix::Constant(1, 1, largest * largest), factors_.minCoeff() == largest
                                                               ? FourierGram::Match::exact
                                                               : FourierGram::Match::upper_bound};
  }

 private:
  typename SparseMatrix<S>::Entries entries(Shape /*input*/) const override {
    typename SparseMatrix<S>::Entries all;
    for (int k = 0; k < factors_.size(); ++k) all.emplace_back(k, k, factors_(k));
    return all;
  }

  RealMatrix factors_;
};

template <Scalar S>
class TransformOperator final : public LinearOperator<S> {
 public:
  TransformOperator(TransformPointer<S> transform, Shape input, const Matrix<S>& measurements)
      : LinearOperator<S>(input, measurements.reshaped()),
        transform_(std::move(transform)),
        output_{measurements.rows(), measurements.cols()} {
    this->label = transform_->label;
    this->stands_for = transform_.get();
  }

  Shape measurement_shape() const override { return output_; }

 private:
  Vector<S> do_apply(const Matrix<S>& x) const override { return transform_->apply(x).reshaped(); }
  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return transform_->adjoint(z.reshaped(output_.rows, output_.cols), this->shape());
  }

  TransformPointer<S> transform_;
  Shape output_;
};

}  // namespace

template <Scalar S>
TransformPointer<S> one_after_another(TransformPointer<S> first, TransformPointer<S> second) {
  if (!first) return second;
  return std::make_shared<TransformChain<S>>(std::move(first), std::move(second));
}

template <Scalar S>
TransformPointer<S> entrywise_product(RealMatrix factors) {
  return std::make_shared<EntrywiseProduct<S>>(std::move(factors));
}

template <Scalar S>
std::shared_ptr<const Operator<S>> as_operator(TransformPointer<S> transform, Shape input,
                                               const Matrix<S>& measurements) {
  if (!transform) transform = entrywise_product<S>(RealMatrix::Ones(input.rows, input.cols));
  return std::make_shared<TransformOperator<S>>(std::move(transform), input, measurements);
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                 \
  template TransformPointer<S> one_after_another(TransformPointer<S>, TransformPointer<S>); \
  template TransformPointer<S> entrywise_product(RealMatrix);                               \
  template std::shared_ptr<const Operator<S>> as_operator(TransformPointer<S>, Shape,       \
                                                          const Matrix<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
