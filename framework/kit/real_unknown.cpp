#include "kit/real_unknown.hpp"

#include "irls/base/error.hpp"
#include "irls/kit/grid.hpp"
#include "irls/kit/operator_forms.hpp"

namespace irls {
namespace {

RealVector split(const Vector<Complex>& values) {
  RealVector parts(2 * values.size());
  parts << values.real(), values.imag();
  return parts;
}

class RealUnknown : public LinearOperator<double>, public HasFourierGram {
 public:
  explicit RealUnknown(std::shared_ptr<const LinearOperator<Complex>> op)
      : LinearOperator(op->shape(), split(op->measurements())), op_(std::move(op)) {}

  /// One row for each complex measurement, so that `row-lp` on the residual sees its modulus.
  Shape measurement_shape() const override {
    return {op_->measurement_shape().rows, 2 * op_->measurement_shape().cols};
  }
  double flops() const override { return 2 * op_->flops(); }

  /// A real X has each frequency together with its opposite.
  FourierGram fourier_gram(Shape /*input*/) const override {
    FourierGram gram = fourier_gram_of(*op_);
    const RealMatrix plain = gram.response;
    if (plain.size() == 0) return gram;
    const std::vector<Index> lengths = response_axes(gram);
    const Vector<Index> opposite = places_in(
        lengths, lengths, [&](Index axis, Index f) { return f > 0 ? lengths[axis] - f : 0; });
    for (Index k = 0; k < plain.size(); ++k) gram.response(k) = (plain(k) + plain(opposite(k))) / 2;
    return gram;
  }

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

/// Here A A* averages each measurement with the conjugate of its partner, or halves it if it has
/// none.
class PairedRealUnknown final : public RealUnknown, public InvertsRowGram<double> {
 public:
  PairedRealUnknown(std::shared_ptr<const LinearOperator<Complex>> op, std::vector<Index> partners)
      : RealUnknown(std::move(op)), partners_(std::move(partners)) {}

  RealVector solve_row_gram(const RealVector& b, double shift) const override {
    const Index count = std::ssize(partners_);
    RealVector z = b / (0.5 + shift);
    for (Index k = 0; k < count; ++k) {
      if (partners_[k] < 0) continue;
      for (const auto& [part, sign] : {std::pair{Index{0}, 1}, std::pair{count, -1}}) {
        const double mean = (b(part + k) + sign * b(part + partners_[k])) / 2;
        z(part + k) = mean / (1 + shift) + (shift > 1e-14 ? (b(part + k) - mean) / shift : 0);
      }
    }
    return z;
  }

 private:
  std::vector<Index> partners_;
};

}  // namespace

std::shared_ptr<const Operator<double>> with_real_unknown(
    std::shared_ptr<const Operator<Complex>> op) {
  auto linear = std::dynamic_pointer_cast<const LinearOperator<Complex>>(std::move(op));
  if (!linear) throw Error("a real unknown with complex measurements needs a linear operator");
  if (const auto* rows = linear->as<HasConjugateRows>()) {
    if (std::vector<Index> partners = rows->conjugate_rows(); !partners.empty())
      return std::make_shared<PairedRealUnknown>(std::move(linear), std::move(partners));
  }
  return std::make_shared<RealUnknown>(std::move(linear));
}

}  // namespace irls
