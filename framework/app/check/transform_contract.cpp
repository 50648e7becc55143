#include "app/check/contracts.hpp"
#include "irls/kit/fourier.hpp"
#include "irls/kit/grid.hpp"
#include "irls/linalg/sparse.hpp"
#include "kit/groups.hpp"

namespace irls::check {
namespace {

template <Scalar S>
void check_implicit(const HasImplicitForm<S>& form, const Transform<S>& transform,
                    const Matrix<S>& x, Random& random, Findings& findings) {
  const Shape shape{x.rows(), x.cols()};
  const Matrix<S> z = transform.apply(x);
  const Matrix<S> left = random.gaussian<S>(z.rows(), 2);
  const Matrix<S> right = random.gaussian<S>(z.cols(), 2);
  const auto implicit = form.implicit(x);
  const double error =
      std::max({relative_difference(implicit->times(right), times(z, right)),
                relative_difference(implicit->adjoint_times(left), adjoint_times(z, left)),
                relative_difference(form.adjoint_of_product(left, right, shape),
                                    transform.adjoint(times_adjoint(left, right), shape)),
                relative_difference(Matrix<S>(x.cwiseProduct(form.copies(shape))),
                                    transform.adjoint(z, shape))});
  findings.expect_small(error, 1e-10, "implicit form", "a product differs from that of L(X)");
}

template <Scalar S>
void check_on_shape(const Transform<S>& transform, Shape shape, Findings& findings) {
  Random random(1);
  const Matrix<S> x = random.gaussian<S>(shape.rows, shape.cols);
  const Matrix<S> other = random.gaussian<S>(shape.rows, shape.cols);
  const S factor = random.gaussian<S>(1, 1)(0);
  const Matrix<S> image = transform.apply(x);
  findings.expect_small(relative_difference(transform.apply(factor * x + other),
                                            Matrix<S>(factor * image + transform.apply(other))),
                        1e-10, "linearity", "L(c X + Z) differs from c L(X) + L(Z)");
  const Matrix<S> z = random.gaussian<S>(image.rows(), image.cols());
  const double difference = std::abs(inner<S>(transform.adjoint(z, shape), x) - inner<S>(z, image));
  findings.expect_small(difference / (z.norm() * image.norm() + 1e-300), 1e-10, "adjoint",
                        "⟨L*(Z), X⟩ differs from ⟨Z, L(X)⟩");
  check_forms<S>(transform, x, image, transform.adjoint(image, shape), findings);
  const auto* fused = transform.template as<WeighsInPlace<S>>();
  for (const Structure structure : {Structure::row_norms, Structure::entries}) {
    if (!fused) break;
    const Index count = structure == Structure::entries ? image.size() : image.rows();
    const DiagonalForm form{structure, random.gaussian<double>(count, 1).cwiseAbs()};
    findings.expect_small(
        relative_difference(
            fused->weighted_gram(x, form),
            transform.adjoint(scaled_groups(structure, form.weights, image), shape)),
        1e-10, "weighs in place", "it differs from L*(W(L(X)))");
  }
  if (const auto* form = transform.template as<HasImplicitForm<S>>())
    check_implicit(*form, transform, x, random, findings);
}

}  // namespace

template <Scalar S>
void check_forms(const Component& map, const Matrix<S>& x, const Matrix<S>& image,
                 const Matrix<S>& gram_image, Findings& findings) {
  const Shape shape{x.rows(), x.cols()};
  const auto* sparse = map.as<HasSparseForm<S>>();
  if (const auto matrix = sparse ? sparse->sparse_form(shape) : nullptr) {
    const bool fits = matrix->cols() == x.size();
    findings.expect_small(fits ? relative_difference(matrix->times(Vector<S>(x.reshaped())),
                                                     Vector<S>(image.reshaped()))
                               : HUGE_VAL,
                          1e-10, "sparse form", "the matrix differs from the map");
  }
  const auto* fourier = map.as<HasFourierGram>();
  const auto [response, match, lengths] = fourier ? fourier->fourier_gram(shape) : FourierGram{};
  if (response.size() == 0) return;
  const bool is_number = response.size() == 1;
  const bool fits = is_number || (response.rows() == x.rows() && x.cols() % response.cols() == 0 &&
                                  (lengths.empty() || cells_in(lengths) == response.size()));
  findings.expect(fits, "Fourier form", "the response does not have the shape of a plane of X");
  if (!fits || match == FourierGram::Match::roughly) return;
  const Matrix<S> filtered = is_number
                                 ? Matrix<S>(response(0) * x)
                                 : FourierFilter<S>(response.template cast<Complex>(), lengths)(x);
  findings.expect_small(match == FourierGram::Match::exact
                            ? relative_difference(filtered, gram_image)
                            : image.squaredNorm() / inner<S>(filtered, x) - 1,
                        1e-10, "Fourier form", "the filter misses M* M");
}

template <Scalar S>
void check_transform(const Transform<S>& transform, Findings& findings) {
  std::string refusal;
  bool tried = false;
  for (const Shape shape :
       {Shape{4, 4}, Shape{6, 4}, Shape{4, 1}, Shape{12, 1}, Shape{13, 18}, Shape{32, 48}}) {
    try {
      transform.output_shape(shape);
    } catch (const Error& error) {
      refusal = error.what();
      continue;
    }
    tried = true;
    check_on_shape(transform, shape, findings);
  }
  findings.expect(tried, "takes a shape", "it " + refusal);
}

template void check_forms(const Component&, const RealMatrix&, const RealMatrix&, const RealMatrix&,
                          Findings&);
template void check_forms(const Component&, const Matrix<Complex>&, const Matrix<Complex>&,
                          const Matrix<Complex>&, Findings&);
template void check_transform(const Transform<double>&, Findings&);
template void check_transform(const Transform<Complex>&, Findings&);

}  // namespace irls::check
