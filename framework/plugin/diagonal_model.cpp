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
    if (form_.weights.size() == 0) return z;
    const Index down = form_.structure == Structure::column_norms ? 0 : 1;
    const Index across = form_.structure == Structure::entries ? z.rows() : 1 - down;
    for (Index j = 0; j < z.cols(); ++j) {
      const double* const weights = form_.weights.data() + j * across;
      S* const column = z.col(j).data();
      for (Index i = 0; i < z.rows(); ++i) column[i] = operation(column[i], weights[i * down]);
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
