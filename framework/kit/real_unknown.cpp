#include "kit/real_unknown.hpp"

#include "irls/base/error.hpp"

namespace irls {
namespace {

RealVector split(const Vector<Complex>& values) {
  RealVector parts(2 * values.size());
  parts << values.real(), values.imag();
  return parts;
}

class RealUnknown final : public LinearOperator<double> {
 public:
  explicit RealUnknown(std::shared_ptr<const LinearOperator<Complex>> op)
      : LinearOperator(op->shape(), split(op->measurements())), op_(std::move(op)) {}

  /// One row for each complex measurement, so that `row-lp` on the residual sees its modulus.
  Shape measurement_shape() const override {
    return {op_->measurement_shape().rows, 2 * op_->measurement_shape().cols};
  }
  double flops() const override { return 2 * op_->flops(); }

 private:
  RealVector do_apply(const RealMatrix& x) const override {
    return split(op_->apply(x.cast<Complex>()));
  }

  RealMatrix do_adjoint(const RealVector& z) const override {
    Vector<Complex> joined(op_->size());
    joined.real() = z.head(joined.size());
    joined.imag() = z.tail(joined.size());
    return op_->adjoint(joined).real();
  }

  std::shared_ptr<const LinearOperator<Complex>> op_;
};

}  // namespace

std::shared_ptr<const Operator<double>> with_real_unknown(
    std::shared_ptr<const Operator<Complex>> op) {
  auto linear = std::dynamic_pointer_cast<const LinearOperator<Complex>>(std::move(op));
  if (!linear) throw Error("a real unknown with complex measurements needs a linear operator");
  return std::make_shared<RealUnknown>(std::move(linear));
}

}  // namespace irls
