#include "kit/residual_layout.hpp"

namespace irls {
namespace {

template <Scalar S>
class ArrangedModel final : public QuadraticModel<S> {
 public:
  ArrangedModel(ResidualLayout<S> layout, std::shared_ptr<const QuadraticModel<S>> model)
      : layout_(layout), model_(std::move(model)) {}

  Matrix<S> apply(const Matrix<S>& z) const override {
    return layout_.flatten(model_->apply(layout_.arrange(z)));
  }
  Matrix<S> solve(const Matrix<S>& z) const override {
    return layout_.flatten(model_->solve(layout_.arrange(z)));
  }

 private:
  ResidualLayout<S> layout_;
  std::shared_ptr<const QuadraticModel<S>> model_;
};

}  // namespace

template <Scalar S>
ResidualLayout<S>::ResidualLayout(const Operator<S>& op, Structure structure)
    : shape_(op.measurement_shape()) {
  if (structure == Structure::entries) {
    shape_ = {op.size(), 1};
  } else if (const auto* sampling = op.template as<SamplesEntries>()) {
    shape_ = op.shape();
    pattern_ = sampling->pattern().get();
  }
}

template <Scalar S>
Matrix<S> ResidualLayout<S>::arrange(Vector<S> values) const {
  if (!pattern_) return values.reshaped(shape_.rows, shape_.cols);
  Matrix<S> matrix = Matrix<S>::Zero(shape_.rows, shape_.cols);
  pattern_->for_each([&](Index cell, Index row, Index col) { matrix(row, col) = values(cell); });
  return matrix;
}

template <Scalar S>
Vector<S> ResidualLayout<S>::flatten(const Matrix<S>& matrix) const {
  return pattern_ ? Iterate<S>(matrix).at(*pattern_) : Vector<S>(matrix.reshaped());
}

template <Scalar S>
std::shared_ptr<const Model<S>> ResidualLayout<S>::as_column(
    std::shared_ptr<const Model<S>> model) const {
  auto quadratic = std::dynamic_pointer_cast<const QuadraticModel<S>>(model);
  const auto* diagonal = model->template as<HasDiagonalForm>();
  if (!quadratic || (diagonal && diagonal->diagonal_form().structure == Structure::entries))
    return model;
  if (!diagonal) return std::make_shared<ArrangedModel<S>>(*this, std::move(quadratic));
  return diagonal_model<S>(
      {Structure::entries,
       flatten(quadratic->apply(Matrix<S>::Ones(shape_.rows, shape_.cols))).real()});
}

template class ResidualLayout<double>;
template class ResidualLayout<Complex>;

}  // namespace irls
