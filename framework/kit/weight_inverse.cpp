#include "irls/kit/weight_inverse.hpp"

#include <algorithm>

#include "irls/base/parallel.hpp"
#include "kit/split_inverse.hpp"

namespace irls {
namespace {

/// The forms that a step's terms offer.
template <Scalar S>
struct Forms {
  explicit Forms(const Subproblem<S>& problem) {
    for (const ScaledModel<S>& term : problem.terms) {
      const auto* spectral = term.model->template as<HasTangentForm<S>>();
      if (const auto* diagonal = term.model->template as<HasDiagonalForm>()) {
        diagonals.emplace_back(term.scale, &diagonal->diagonal_form());
      } else if (spectral && !tangent) {
        tangent = &spectral->tangent_form();
        tangent_scale = term.scale;
      } else {
        has_others = true;
      }
    }
  }

  bool diagonals_are(Structure structure) const {
    return std::ranges::all_of(diagonals,
                               [&](const auto& d) { return d.second->structure == structure; });
  }

  bool is_closed() const {
    return !has_others && (!tangent || diagonals_are(Structure::row_norms) ||
                           diagonals_are(Structure::column_norms));
  }

  /// The summed diagonal weights of the top left corner of a matrix with `rows` rows.
  RealMatrix diagonal_sum(Shape corner, Index rows) const {
    RealMatrix sum = RealMatrix::Zero(corner.rows, corner.cols);
    for (const auto& [scale, form] : diagonals) {
      for (Index j = 0; j < corner.cols; ++j) {
        for (Index i = 0; i < corner.rows; ++i) sum(i, j) += scale * form->at(i, j, rows);
      }
    }
    return sum;
  }

  std::vector<std::pair<double, const DiagonalForm*>> diagonals;
  const TangentForm<S>* tangent = nullptr;
  double tangent_scale = 1;
  bool has_others = false;
};

template <Scalar S>
class DiagonalInverse final : public WeightInverse<S> {
 public:
  explicit DiagonalInverse(const RealMatrix& weights)
      : inverse_(weights.cwiseInverse()), base_(inverse_.minCoeff()) {
    for (Index k = 0; k < inverse_.size(); ++k) {
      if (inverse_(k) > base_) active_.push_back(k);
    }
  }

  Matrix<S> solve(const Matrix<S>& z) const override { return z.cwiseProduct(inverse_); }
  double base() const override { return base_; }

  Vector<S> root(const Matrix<S>& z) const override {
    Vector<S> result(active_.size());
    for (Index n = 0; n < result.size(); ++n)
      result(n) = std::sqrt(inverse_(active_[n]) - base_) * z(active_[n]);
    return result;
  }

 private:
  RealMatrix inverse_;
  double base_;
  std::vector<Index> active_;
};

template <Scalar S>
class DenseInverse final : public WeightInverse<S> {
 public:
  explicit DenseInverse(const Subproblem<S>& problem) {
    const Shape shape = problem.op->shape();
    Matrix<S> weight(shape.size(), shape.size());
    parallel_for(shape.size(), grain_for(100.0 * shape.size()), [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        Matrix<S> unit = Matrix<S>::Zero(shape.rows, shape.cols);
        unit(k) = 1;
        weight.col(k) = problem.apply_weight(unit).reshaped();
      }
    });
    root_ = Cholesky<S>(std::move(weight)).inverse_factor();
  }

  Matrix<S> solve(const Matrix<S>& z) const override {
    return adjoint_times(root_, root(z)).reshaped(z.rows(), z.cols());
  }
  double base() const override { return 0; }
  Vector<S> root(const Matrix<S>& z) const override {
    return times(root_, Vector<S>(z.reshaped()));
  }

 private:
  Matrix<S> root_;
};

}  // namespace

template <Scalar S>
bool WeightInverse<S>::has_closed_form(const Subproblem<S>& problem) {
  return Forms<S>(problem).is_closed();
}

template <Scalar S>
std::unique_ptr<WeightInverse<S>> WeightInverse<S>::of(const Subproblem<S>& problem) {
  const Forms<S> forms(problem);
  const Shape shape = problem.op->shape();
  if (!forms.is_closed()) return std::make_unique<DenseInverse<S>>(problem);
  if (!forms.tangent)
    return std::make_unique<DiagonalInverse<S>>(forms.diagonal_sum(shape, shape.rows));
  const bool by_rows = forms.diagonals_are(Structure::row_norms);
  const RealMatrix weights =
      forms.diagonal_sum(by_rows ? Shape{shape.rows, 1} : Shape{1, shape.cols}, shape.rows);
  return std::make_unique<SplitInverse<S>>(*forms.tangent, forms.tangent_scale, weights.reshaped(),
                                           !by_rows);
}

template class WeightInverse<double>;
template class WeightInverse<Complex>;

}  // namespace irls
