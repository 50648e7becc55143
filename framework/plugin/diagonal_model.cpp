#include "irls/plugin/model.hpp"

namespace irls {
namespace {

template <Scalar S>
class DiagonalModel final : public QuadraticModel<S>, public HasDiagonalForm {
 public:
  explicit DiagonalModel(DiagonalForm form) : form_(std::move(form)) {}

  Matrix<S> apply(const Matrix<S>& z) const override { return combine(z, std::multiplies()); }
  Matrix<S> solve(const Matrix<S>& z) const override { return combine(z, std::divides()); }
  const DiagonalForm& diagonal_form() const override { return form_; }

 private:
  Matrix<S> combine(Matrix<S> z, const auto& operation) const {
    for (Index j = 0; j < z.cols(); ++j) {
      for (Index i = 0; i < z.rows(); ++i) z(i, j) = operation(z(i, j), form_.at(i, j, z.rows()));
    }
    return z;
  }

  DiagonalForm form_;
};

}  // namespace

template <Scalar S>
std::shared_ptr<const Model<S>> diagonal_model(DiagonalForm form) {
  return std::make_shared<DiagonalModel<S>>(std::move(form));
}

template std::shared_ptr<const Model<double>> diagonal_model(DiagonalForm);
template std::shared_ptr<const Model<Complex>> diagonal_model(DiagonalForm);

}  // namespace irls
