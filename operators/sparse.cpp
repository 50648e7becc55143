#include "irls/linalg/sparse.hpp"

#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

Shape shape_for(const Parameters& parameters, Index unknowns) {
  const Index cols = parameters.integer("cols");
  if (unknowns % cols != 0)
    parameters.reject("cols",
                      fmt::format("{} does not divide the {} columns of `matrix`", cols, unknowns));
  return {unknowns / cols, cols};
}

/// The file's columns go through X row by row, as NumPy's ravel() does.
template <Scalar S>
std::shared_ptr<const SparseMatrix<S>> on_stacked_columns(const Observations& given, Shape shape) {
  if (shape.cols == 1) return std::make_shared<SparseMatrix<S>>(given);
  Observations moved = given;
  for (std::int32_t& col : moved.cells.col) col = col / shape.cols + col % shape.cols * shape.rows;
  return std::make_shared<SparseMatrix<S>>(moved);
}

template <Scalar S>
class Sparse final : public LinearOperator<S>, public HasSparseForm<S> {
 public:
  explicit Sparse(const Parameters& parameters)
      : Sparse(parameters, *parameters.sparse("matrix")) {}

  double flops() const override { return 30.0 * matrix_->nonZeros() + LinearOperator<S>::flops(); }
  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape /*input*/) const override {
    return matrix_;
  }

 private:
  Sparse(const Parameters& parameters, const Observations& given)
      : LinearOperator<S>(
            shape_for(parameters, given.shape.cols),
            vector_parameter<S>(parameters, "measurements", given.shape.rows, "matrix")),
        matrix_(on_stacked_columns<S>(given, this->shape())) {}

  Vector<S> do_apply(const Matrix<S>& x) const override {
    return matrix_->times(Vector<S>::Map(x.data(), x.size()));
  }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    Matrix<S> x = matrix_->adjoint_times(z);
    x.resize(this->shape().rows, this->shape().cols);
    return x;
  }

  std::shared_ptr<const SparseMatrix<S>> matrix_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Sparse>(
      {.name = "sparse",
       .summary = "y = A x for a sparse matrix A, which stays sparse. Unlike `dense`, it does not "
                  "conjugate a complex A.",
       .parameters = {
           {.name = "matrix",
            .type = Parameter::Type::sparse,
            .help = "A, from Matrix Market, SciPy's .npz or MATLAB. Repeated cells add up."},
           {.name = "cols",
            .type = Parameter::Type::integer,
            .range = Range::at_least(1),
            .fallback = 1,
            .help = "The columns of X, whose rows follow each other in x."},
           measurements_parameter()}});
}
