// A one-sided weight for each axis of an array, from the singular values of that unfolding.
#include "irls/kit/axis_products.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/weight.hpp"

namespace {

using namespace irls;

/// The mean or the product of the axes' weights. Both are diagonal in the Kronecker product of the
/// axes' singular vectors, which gives the inverse.
template <Scalar S>
class AxesModel final : public QuadraticModel<S> {
 public:
  AxesModel() = default;

  /// Each part has the vectors and the scalar weights of an axis.
  AxesModel(Axes axes, const std::vector<Svd<S>>& parts, bool adds)
      : axes_(std::move(axes)), adds_(adds) {
    for (const Svd<S>& part : parts) {
      bases_.push_back(part.u);
      values_.push_back(adds ? RealVector(part.values / parts.size()) : part.values);
      matrices_.push_back(times_adjoint(Matrix<S>(part.u * values_.back().asDiagonal()), part.u));
    }
  }

  Matrix<S> apply(const Matrix<S>& z) const override {
    if (matrices_.empty()) return z;
    Matrix<S> result = adds_ ? Matrix<S>::Zero(z.rows(), z.cols()) : z;
    Matrix<S> spare;
    if (!adds_) multiply_along_axes(result, matrices_, Form::plain, spare);
    for (Index k = 0; adds_ && k < axes_.count(); ++k)
      add_times_along(result, matrices_[k], z, axes_.along(k));
    return result;
  }

  Matrix<S> solve(const Matrix<S>& z) const override {
    if (matrices_.empty()) return z;
    Matrix<S> result = z;
    Matrix<S> spare;
    multiply_along_axes(result, bases_, Form::adjoint, spare);
    result.array() /= (adds_ ? outer_sum() : outer_product(values_)).array();
    multiply_along_axes(result, bases_, Form::plain, spare);
    return result;
  }

 private:
  RealMatrix outer_sum() const {
    RealVector columns = RealVector::Zero(1);
    for (std::size_t k = values_.size() - 1; k > 0; --k) {
      const RealMatrix sums =
          columns.replicate(1, values_[k].size()).rowwise() + values_[k].transpose();
      columns = sums.reshaped();
    }
    return values_.front().replicate(1, columns.size()).rowwise() + columns.transpose();
  }

  Axes axes_;
  bool adds_ = false;
  std::vector<Matrix<S>> bases_;
  std::vector<RealVector> values_;
  std::vector<Matrix<S>> matrices_;
};

template <Scalar S>
class AxesWeight final : public Weight<S>, public ReadsSubject<S> {
 public:
  explicit AxesWeight(const Parameters& parameters)
      : axes_(parameters.axes()),
        adds_(parameters.text("combine") == "sum"),
        power_(parameters.has("power") ? parameters.real("power") : 0.5) {
    if (adds_ && parameters.has("power")) parameters.reject("power", "is only for a product");
  }

  bool accepts(const Regulariser& regulariser) const override {
    return regulariser.structure() == Structure::singular_values && !regulariser.has_kink();
  }
  bool majorizes(const Regulariser& /*regulariser*/) const override { return false; }

  std::shared_ptr<const Model<S>> build(const Magnitudes<S>& /*at*/,
                                        const RealVector& /*weights*/) const override {
    return std::make_shared<AxesModel<S>>();
  }

  std::shared_ptr<const Model<S>> build_at(
      const Matrix<S>& subject,
      const std::function<RealVector(const RealVector&)>& weigh) const override {
    const Axes axes = axes_.of({subject.rows(), subject.cols()});
    std::vector<Svd<S>> parts(axes.count());
    parallel_for(axes.count(), 1,
                 [&](Index k, Index) { parts[k] = spectrum_along(subject, axes.along(k)); });
    for (Svd<S>& part : parts) part.values = weigh(part.values).array().pow(adds_ ? 1 : power_);
    return std::make_shared<AxesModel<S>>(axes, parts, adds_);
  }

 private:
  /// All the left singular vectors of an unfolding. A Gram matrix would lose the small values.
  static Svd<S> spectrum_along(const Matrix<S>& x, AxisLayout axis) {
    Matrix<S> lines = lines_along<S>(x, axis).conjugate();
    if (lines.rows() < lines.cols())
      lines.conservativeResizeLike(Matrix<S>::Zero(axis.length, axis.length));
    Svd<S> parts = svd(std::move(lines));
    return {std::move(parts.v), std::move(parts.values)};
  }

  Axes axes_;
  bool adds_;
  double power_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<AxesWeight>(
      {.name = "axes",
       .summary = "A one-sided weight for each axis of an array, at one ε. So the term is on the "
                  "singular values of every unfolding.",
       .parameters = {{.name = "combine",
                       .type = Parameter::Type::text,
                       .choices = {"sum", "product"},
                       .fallback = "product",
                       .help = "The `sum` minimises the mean of the axes' penalties. The `product` "
                               "needs fewer measurements."},
                      {.name = "power",
                       .range = Range::above(0).up_to(1),
                       .optional = true,
                       .help = "To which a product raises each weight; 0.5 by default."}}});
}
