#include <numeric>
#include <vector>

#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"
#include "linalg/lapack.hpp"

namespace irls {
namespace {

/// Rows [begin, end) of a matrix in the given form.
template <class S>
View<S> rows_of(const View<S>& a, Form form, Index begin, Index end) {
  return form == Form::plain ? a.block(begin, 0, end - begin, a.cols())
                             : a.block(0, begin, a.rows(), end - begin);
}

template <class S>
View<S> columns_of(const View<S>& a, Form form, Index begin, Index end) {
  return rows_of<S>(a, form == Form::plain ? Form::adjoint : Form::plain, begin, end);
}

/// How much of one dimension a task takes, given the other two. BLAS needs some width to be fast.
Index slice(Index second, Index third) {
  constexpr Index narrowest = 128;
  const Index wanted = 3 * grain_for(2.0 * second * third);
  return std::max(narrowest, wanted / narrowest * narrowest);
}

constexpr Index numbers_per_task = 1 << 15;

}  // namespace

template <class S>
double inner(View<S> a, View<S> b) {
  if (a.size() <= numbers_per_task) return lapack::dot(a.size(), a.data(), b.data());
  std::vector<double> parts((a.size() - 1) / numbers_per_task + 1);
  parallel_for(a.size(), numbers_per_task, [&](Index begin, Index end) {
    parts[begin / numbers_per_task] = lapack::dot(end - begin, a.data() + begin, b.data() + begin);
  });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

template <class S>
void add_scaled(MutableView<S> y, double alpha, View<S> x) {
  parallel_for(y.size(), numbers_per_task, [&](Index begin, Index end) {
    lapack::axpy(end - begin, alpha, x.data() + begin, y.data() + begin);
  });
}

template <class S>
void multiply_into(MutableView<S> c, double alpha, View<S> a, Form a_form, View<S> b, Form b_form,
                   double beta) {
  const Index depth = a_form == Form::plain ? a.cols() : a.rows();
  const auto scale_c = [&] {
    if (beta == 0) c.setZero();
    if (beta != 1) c *= static_cast<S>(beta);
  };
  if (depth == 0 || c.size() == 0) return scale_c();

  constexpr Index small_result = 128 * 128;
  if (const Index grain = slice(c.rows(), c.cols());
      c.size() <= small_result && depth > std::max({grain, c.rows(), c.cols()})) {
    std::vector<Matrix<S>> parts((depth + grain - 1) / grain);
    parallel_for(depth, grain, [&](Index begin, Index end) {
      Matrix<S>& part = parts[begin / grain];
      part.setZero(c.rows(), c.cols());
      lapack::gemm<S>(part, alpha, columns_of<S>(a, a_form, begin, end), a_form,
                      rows_of<S>(b, b_form, begin, end), b_form, 0);
    });
    scale_c();
    for (const Matrix<S>& part : parts) c += part;
  } else if (c.rows() >= c.cols()) {
    parallel_for(c.rows(), slice(depth, c.cols()), [&](Index begin, Index end) {
      lapack::gemm<S>(c.middleRows(begin, end - begin), alpha, rows_of<S>(a, a_form, begin, end),
                      a_form, b, b_form, beta);
    });
  } else {
    parallel_for(c.cols(), slice(depth, c.rows()), [&](Index begin, Index end) {
      lapack::gemm<S>(c.middleCols(begin, end - begin), alpha, a, a_form,
                      columns_of<S>(b, b_form, begin, end), b_form, beta);
    });
  }
}

template <Scalar S>
void add_gram(MutableView<S> lower, View<S> a) {
  const Index n = a.cols();
  if (a.rows() == 0) return;
  parallel_for(n, 96, [&](Index begin, Index end) {
    lapack::gemm<S>(lower.block(begin, begin, n - begin, end - begin), 1, a.rightCols(n - begin),
                    Form::adjoint, a.middleCols(begin, end - begin), Form::plain, 1);
  });
}

template void add_gram(MutableView<double>, View<double>);
template void add_gram(MutableView<Complex>, View<Complex>);

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                  \
  template double inner(View<S>, View<S>);                   \
  template void add_scaled(MutableView<S>, double, View<S>); \
  template void multiply_into(MutableView<S>, double, View<S>, Form, View<S>, Form, double);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(float)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
