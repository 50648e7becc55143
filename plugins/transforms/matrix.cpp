#include "irls/linalg/sparse.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

template <Scalar S>
class TimesMatrix final : public Transform<S>, public HasSparseForm<S> {
 public:
  explicit TimesMatrix(const Parameters& parameters)
      : matrix_(std::make_shared<SparseMatrix<S>>(*parameters.sparse("matrix"))) {}

  Shape output_shape(Shape input) const override {
    if (matrix_->cols() != input.rows) {
      throw Error("has a `matrix` of {} x {}, which cannot multiply an X of {} x {}",
                  matrix_->rows(), matrix_->cols(), input.rows, input.cols);
    }
    return {matrix_->rows(), input.cols};
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    constexpr Index most_entries = 10'000'000;
    if (input.cols == 1) return matrix_;
    if (matrix_->nonZeros() * input.cols > most_entries) return nullptr;
    typename SparseMatrix<S>::Entries entries;
    for (Index place = 0; place < input.size(); ++place) {
      for (typename SparseMatrix<S>::InnerIterator it(*matrix_, place % input.rows); it; ++it)
        entries.emplace_back(it.index() + place / input.rows * matrix_->rows(), place, it.value());
    }
    return std::make_shared<SparseMatrix<S>>(Shape{output_shape(input).size(), input.size()},
                                             entries);
  }

 private:
  Matrix<S> do_apply(const Matrix<S>& x) const override { return matrix_->times(x); }
  Matrix<S> do_adjoint(const Matrix<S>& z, Shape /*input*/) const override {
    return matrix_->adjoint_times(z);
  }

  std::shared_ptr<const SparseMatrix<S>> matrix_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<TimesMatrix>({.name = "matrix",
                            .summary = "M X, for any dense or sparse matrix M.",
                            .parameters = {{.name = "matrix",
                                            .type = Parameter::Type::sparse,
                                            .help = "M, with a column for each row of X."}}});
}
