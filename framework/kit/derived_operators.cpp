#include "kit/derived_operators.hpp"

#include <mutex>

#include "irls/kit/grid.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {
namespace {

template <Scalar S>
class ScaledRows final : public LinearOperator<S>,
                         public HasWeightedForm<S>,
                         public HasSparseForm<S>,
                         public HasFourierGram,
                         public HasCosineGram {
 public:
  ScaledRows(std::shared_ptr<const LinearOperator<S>> op, const RealVector& factors)
      : LinearOperator<S>(op->shape(), op->measurements().cwiseProduct(factors)),
        op_(std::move(op)),
        factors_(factors) {
    this->label = op_->label;
  }

  Shape measurement_shape() const override { return op_->measurement_shape(); }
  double flops() const override { return op_->flops(); }
  const std::shared_ptr<const LinearOperator<S>>& plain() const override { return op_; }
  const RealVector& factors() const override { return factors_; }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape /*input*/) const override {
    const auto plain = sparse_form_of(*op_);
    if (!plain) return nullptr;
    auto scaled = std::make_shared<SparseMatrix<S>>(*plain);
    for (Index k = 0; k < scaled->nonZeros(); ++k)
      scaled->valuePtr()[k] *= factors_(scaled->innerIndexPtr()[k]);
    return scaled;
  }

  FourierGram fourier_gram(Shape /*input*/) const override { return scaled(fourier_gram_of(*op_)); }

  FourierGram cosine_gram(Shape input) const override {
    const auto* own = op_->template as<HasCosineGram>();
    return own ? scaled(own->cosine_gram(input)) : FourierGram{};
  }

 private:
  FourierGram scaled(FourierGram gram) const {
    gram.response *= factors_.squaredNorm() / factors_.size();
    if (factors_.minCoeff() == factors_.maxCoeff()) return gram;
    gram.match = FourierGram::Match::roughly;
    return gram.response.size() > 1 ? gram : FourierGram{};
  }

  Vector<S> do_apply(const Matrix<S>& x) const override {
    return op_->apply(x).cwiseProduct(factors_);
  }
  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return op_->adjoint(z.cwiseProduct(factors_));
  }

  std::shared_ptr<const LinearOperator<S>> op_;
  RealVector factors_;
};

template <Scalar S>
class Remeasured final : public LinearOperator<S> {
 public:
  Remeasured(std::shared_ptr<const LinearOperator<S>> op, Vector<S> measurements)
      : LinearOperator<S>(op->shape(), std::move(measurements)), op_(std::move(op)) {
    this->label = op_->label;
    this->stands_for = op_.get();
  }

  Shape measurement_shape() const override { return op_->measurement_shape(); }
  double flops() const override { return op_->flops(); }

 private:
  Vector<S> do_apply(const Matrix<S>& x) const override { return op_->apply(x); }
  Matrix<S> do_adjoint(const Vector<S>& z) const override { return op_->adjoint(z); }

  std::shared_ptr<const LinearOperator<S>> op_;
};

class ScaledPoints final : public NonlinearOperator {
 public:
  ScaledPoints(std::shared_ptr<const NonlinearOperator> op, const RealVector& measurements,
               const RealVector& factors)
      : NonlinearOperator(op->start(), measurements.cwiseProduct(factors),
                          {op->traits().low, op->traits().high}),
        op_(std::move(op)),
        factors_(factors) {
    label = op_->label;
  }

  std::string parameter_name(Index j) const override { return op_->parameter_name(j); }
  Index row_of(Index k) const override { return op_->row_of(k); }
  std::vector<std::string> warnings() const override { return op_->warnings(); }
  bool has_slope(Index j) const override { return op_->has_slope(j); }

 private:
  RealVector do_apply(const RealMatrix& x) const override {
    return op_->apply(x).cwiseProduct(factors_);
  }
  RealMatrix do_jacobian(const RealVector& x) const override {
    return factors_.asDiagonal() * op_->jacobian(x);
  }

  std::shared_ptr<const NonlinearOperator> op_;
  RealVector factors_;
};

template <Scalar S>
class Chain final : public LinearOperator<S>, public HasSparseForm<S>, public HasFourierGram {
 public:
  Chain(std::shared_ptr<const Transform<S>> first, std::shared_ptr<const LinearOperator<S>> op,
        Shape input)
      : LinearOperator<S>(input, op->measurements()), first_(std::move(first)), op_(std::move(op)) {
    this->label = op_->label;
  }

  Shape measurement_shape() const override { return op_->measurement_shape(); }
  double flops() const override { return op_->flops() + 100.0 * this->shape().size(); }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    const auto* own = first_->template as<HasSparseForm<S>>();
    const auto late = own ? sparse_form_of(*op_) : nullptr;
    const auto early = late ? own->sparse_form(input) : nullptr;
    return early ? std::make_shared<SparseMatrix<S>>(late->after(*early)) : nullptr;
  }

  /// A mask is taken for the share of the entries that it keeps.
  FourierGram fourier_gram(Shape input) const override {
    if (const auto* carrier = first_->template as<CarriesFilters>()) return carried(*carrier);
    const auto* own = first_->template as<HasFourierGram>();
    FourierGram gram = own && input == op_->shape() ? own->fourier_gram(input) : FourierGram{};
    if (gram.response.size() <= 1) return {};
    gram.match = FourierGram::Match::roughly;
    if (op_->template as<SamplesEntries>()) {
      gram.response *= 1.0 * this->size() / input.size();
      return gram;
    }
    const FourierGram late = fourier_gram_of(*op_);
    if (response_axes(late) != response_axes(gram)) return {};
    gram.response.array() *= late.response.array();
    return gram;
  }

 private:
  /// It takes several transforms to find, and so is kept.
  FourierGram carried(const CarriesFilters& carrier) const {
    if (const std::lock_guard lock(mutex_); carried_) return *carried_;
    const FourierGram late = fourier_gram_of(*op_);
    FourierGram gram =
        late.response.size() > 1 ? carrier.filter_before(late, this->shape()) : FourierGram{};
    const std::lock_guard lock(mutex_);
    return carried_.emplace(std::move(gram));
  }

  Vector<S> do_apply(const Matrix<S>& x) const override { return op_->apply(first_->apply(x)); }
  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return first_->adjoint(op_->adjoint(z), this->shape());
  }

  std::shared_ptr<const Transform<S>> first_;
  std::shared_ptr<const LinearOperator<S>> op_;
  mutable std::mutex mutex_;
  mutable std::optional<FourierGram> carried_;
};

}  // namespace

std::shared_ptr<const NonlinearOperator> with_scaled_points(
    std::shared_ptr<const NonlinearOperator> op, const RealVector& measurements,
    const RealVector& factors) {
  return std::make_shared<ScaledPoints>(std::move(op), measurements, factors);
}

template <Scalar S>
std::shared_ptr<const Operator<S>> with_scaled_rows(std::shared_ptr<const Operator<S>> op,
                                                    const RealVector& factors) {
  if constexpr (!is_complex<S>) {
    if (auto nonlinear = std::dynamic_pointer_cast<const NonlinearOperator>(op))
      return with_scaled_points(std::move(nonlinear), op->measurements(), factors);
  }
  return std::make_shared<ScaledRows<S>>(std::dynamic_pointer_cast<const LinearOperator<S>>(op),
                                         factors);
}

template <Scalar S>
std::shared_ptr<const LinearOperator<S>> with_measurements(
    std::shared_ptr<const LinearOperator<S>> op, Vector<S> measurements) {
  const auto* weighted = op->template as<HasWeightedForm<S>>();
  if (!weighted) return std::make_shared<Remeasured<S>>(std::move(op), std::move(measurements));
  measurements.array() /= weighted->factors().array();
  return std::make_shared<ScaledRows<S>>(
      std::make_shared<Remeasured<S>>(weighted->plain(), std::move(measurements)),
      weighted->factors());
}

template <Scalar S>
std::shared_ptr<const LinearOperator<S>> chained(std::shared_ptr<const Transform<S>> first,
                                                 std::shared_ptr<const LinearOperator<S>> op,
                                                 Shape input) {
  return std::make_shared<Chain<S>>(std::move(first), std::move(op), input);
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                        \
  template std::shared_ptr<const LinearOperator<S>> with_measurements(                             \
      std::shared_ptr<const LinearOperator<S>>, Vector<S>);                                        \
  template std::shared_ptr<const Operator<S>> with_scaled_rows(std::shared_ptr<const Operator<S>>, \
                                                               const RealVector&);                 \
  template std::shared_ptr<const LinearOperator<S>> chained(                                       \
      std::shared_ptr<const Transform<S>>, std::shared_ptr<const LinearOperator<S>>, Shape);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
