#include "job/estimate.hpp"

#include "base/place.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "job/stored/array_model.hpp"

namespace irls {
namespace {

/// A loose tolerance says that the solve may stop early, not that its result may be cut.
double cut_for(double tolerance) { return std::clamp(tolerance, 1e-15, 1e-10); }

/// Adds left · right* to the factors.
template <Scalar S>
void append(Svd<S>& factors, const Matrix<S>& left, const Matrix<S>& right) {
  const Index more = left.cols();
  factors.truncate(factors.values.size() + more);
  factors.u.rightCols(more) = left;
  factors.values.tail(more).setOnes();
  factors.v.rightCols(more) = right;
}

template <Scalar S>
class IterateEstimate final : public Estimate {
 public:
  IterateEstimate(Iterate<S> x, Presentation presentation)
      : x_(std::move(x)), as_(std::move(presentation)) {}

  Shape shape() const override { return x_.shape(); }
  bool is_complex() const override { return irls::is_complex<S>; }

  Numbers rows(Index first, Index count) const override {
    Matrix<S> block = x_.rows(first, count);
    for (Index j = 0; j < block.cols(); ++j) {
      for (Index i = 0; i < count; ++i)
        block(i, j) = clipped(as_.standardisation.restore(block(i, j), first + i, j), as_.bounds);
    }
    return to_numbers(block);
  }

  StoredModel model() const override {
    Svd<S> factors = x_.is_whole() ? svd(x_.dense()) : svd_of_product(x_.left(), x_.right());
    const double size = factors.values.norm();
    factors.truncate((factors.values.array() > cut_for(as_.tolerance) * size).count());
    undo_standardisation(factors);
    const bool is_array = as_.axes.count() > 2;
    if (is_array && is_standardised()) {
      factors = svd_of_product<S>(factors.u * factors.values.asDiagonal(), std::move(factors.v));
      factors.truncate((factors.values.array() > 1e-15 * factors.values.norm()).count());
    }

    StoredModel model{shape(),
                      to_array(factors.u),
                      {factors.values.begin(), factors.values.end()},
                      to_array(factors.v)};
    factors = {};
    if (!has_negligible_sparse_part(x_, size, as_.tolerance)) add_correction(model);
    if (as_.rated && model.correction.size() == 0) model.rated = as_.rated->cells;
    model.bounds = as_.bounds;
    model.formula = as_.formula;
    model.biases = as_.standardisation.biases;
    if (as_.source) {
      model.row_names = as_.source->row_names;
      model.column_names = as_.source->column_names;
    }
    if (is_array) model.axes = as_.axes;
    if (is_array && as_.misfit) model.row_prior = files::slice_prior(model, noise_of_cell(size));
    if (!is_array && as_.row_prior && !model.biases) model.row_prior = row_prior();
    return model;
  }

 private:
  bool is_standardised() const {
    return !as_.standardisation.scale.empty() || as_.standardisation.centre.size() > 0;
  }

  /// What the low-rank part, whose norm is `size`, leaves of one observed cell.
  double noise_of_cell(double size) const {
    const std::vector<double>& scale = as_.standardisation.scale;
    const double unit = scale.empty() ? 1
                                      : RealVector::Map(scale.data(), shape().cols).norm() /
                                            std::sqrt(shape().cols);
    return unit * std::hypot(as_.misfit.value_or(0) * size / std::sqrt(shape().size()),
                             x_.sparse_norm() / std::sqrt(std::max<Index>(x_.sparse().size(), 1)));
  }

  void undo_standardisation(Svd<S>& factors) const {
    const Standardisation& undo = as_.standardisation;
    if (!undo.scale.empty())
      factors.v = RealVector::Map(undo.scale.data(), shape().cols).asDiagonal() * factors.v;
    if (undo.centre.size() > 0)
      append<S>(factors, Vector<S>::Ones(shape().rows), to_vector<S>(undo.centre).conjugate());
    if (undo.biases)
      append<S>(factors, to_vector<S>({undo.biases->row}), Vector<S>::Ones(shape().cols));
    if (undo.slopes.left.size() > 0)
      append<S>(factors, undo.slopes.left.transpose(), undo.slopes.right.transpose());
  }

  void add_correction(StoredModel& model) const {
    Vector<S> values = x_.sparse();
    x_.pattern()->for_each([&](Index cell, Index row, Index col) {
      model.correction_cells.row.push_back(static_cast<std::int32_t>(row));
      model.correction_cells.col.push_back(static_cast<std::int32_t>(col));
      values(cell) *= as_.standardisation.scale_of(col);
    });
    model.correction = to_numbers(values);
  }

  RowPrior row_prior() const {
    RowPrior prior = *as_.row_prior;
    Vector<S> centre(shape().cols);
    for (Index col = 0; col < shape().cols; ++col) {
      centre(col) = as_.standardisation.restore(
          prior.centre.size() > 0 ? prior.centre.at<S>(col) : S{}, 0, col);
    }
    prior.centre = to_numbers(centre);
    for (Index col = 0; col < shape().cols; ++col)
      prior.scale.push_back(as_.standardisation.scale_of(col));
    for (const std::int32_t col : prior.empty_columns) prior.scale[col] = 0;
    return prior;
  }

  Iterate<S> x_;
  Presentation as_;
};

}  // namespace

Bounds bounds_of(const Value& table, bool complex) {
  Bounds bounds;
  if (table["low"].is_set()) bounds.low = table["low"].number();
  if (table["high"].is_set()) bounds.high = table["high"].number();
  if (bounds.low > bounds.high)
    reject_at(table, "clip", fmt::format("low = {} is above high = {}", bounds.low, bounds.high));
  if (complex && table.is_set()) reject_at(table, "clip", "complex values have no bounds");
  return bounds;
}

template <Scalar S>
Iterate<S> with_mean_rows(const Iterate<S>& x, const std::vector<Index>& empty) {
  Matrix<S> lines = x.is_whole() ? x.dense() : x.left();
  for (Index j = 0; j < lines.cols(); ++j) {
    for (const Index row : empty) lines(row, j) = 0;
    const S mean = lines.col(j).sum() / static_cast<double>(lines.rows() - std::ssize(empty));
    for (const Index row : empty) lines(row, j) = mean;
  }
  return x.is_whole() ? Iterate<S>(std::move(lines))
                      : Iterate<S>(std::move(lines), x.right(), x.pattern(), x.sparse());
}

template <Scalar S>
std::shared_ptr<const Estimate> make_estimate(Iterate<S> x, Presentation presentation) {
  return std::make_shared<IterateEstimate<S>>(std::move(x), std::move(presentation));
}

template <Scalar S>
bool has_negligible_sparse_part(const Iterate<S>& x, double size, double tolerance) {
  const double sampled_share = x.shard().team().sum(x.sparse().size()) / x.shape().size();
  return !(x.sparse_norm() > cut_for(tolerance) * size * std::sqrt(sampled_share));
}

template Iterate<double> with_mean_rows(const Iterate<double>&, const std::vector<Index>&);
template Iterate<Complex> with_mean_rows(const Iterate<Complex>&, const std::vector<Index>&);
template bool has_negligible_sparse_part(const Iterate<double>&, double, double);
template bool has_negligible_sparse_part(const Iterate<Complex>&, double, double);
template std::shared_ptr<const Estimate> make_estimate(Iterate<double>, Presentation);
template std::shared_ptr<const Estimate> make_estimate(Iterate<Complex>, Presentation);

}  // namespace irls
