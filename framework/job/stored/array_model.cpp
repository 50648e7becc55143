#include "job/stored/array_model.hpp"

#include "base/memory.hpp"
#include "io/entries.hpp"
#include "io/numpy/npy_header.hpp"
#include "job/stored/axis_split.hpp"
#include "job/stored/checks.hpp"
#include "job/stored/model_matrix.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls::files {
namespace {

/// As for the first axis, what is left out is below this share of the norm.
constexpr double stored_precision = 1e-10;

std::string basis_name(Index axis) { return fmt::format("basis_{}", axis); }

/// The mean of the rows of U diag(s) V*.
Numbers mean_slice(const StoredModel& model) {
  const Index rank = std::ssize(model.s);
  const Vector<Complex> middle = left_of_model<Complex>(model).colwise().mean().transpose();
  Numbers mean = zeros(model.shape.cols, is_complex_model(model));
  for (Index col = 0; col < model.shape.cols; ++col) {
    Complex sum = 0;
    for (Index j = 0; j < rank; ++j)
      sum += middle(j) * std::conj(model.v.values.at<Complex>(col * rank + j));
    assign(mean, col, sum);
  }
  return mean;
}

RowPrior prior_with(const StoredModel& model, std::vector<double> stiffness) {
  return {mean_slice(model), std::vector<double>(model.shape.cols, 1), model.v,
          std::move(stiffness)};
}

/// Whether the model's row prior is of that kind, so that its stiffness says all of it.
bool has_slice_prior(const StoredModel& model) {
  const auto are_equal = [](const Numbers& one, const Numbers& other) {
    return one.real == other.real && one.imag == other.imag;
  };
  const auto& prior = model.row_prior;
  return prior && prior->empty_columns.empty() &&
         std::ranges::count(prior->scale, 1.0) == model.shape.cols &&
         are_equal(prior->basis.values, model.v.values) &&
         are_equal(prior->centre, mean_slice(model));
}

/// The size in one cell of what the other slices cannot express of each. It is 0 unless they are
/// linearly independent.
double novelty_of_slices(const StoredModel& model) {
  const auto [rows, cols] = model.shape;
  if (std::ssize(model.s) < rows) return 0;
  const RealVector inverses = model.s.front() * weights_of_model(model).cwiseInverse();
  const RealVector diagonal =
      to_matrix<Complex>(model.u.values, {rows, rows}).cwiseAbs2() * inverses.cwiseAbs2();
  return model.s.front() * std::sqrt(diagonal.cwiseInverse().mean() / (cols - rows + 1));
}

/// Whether a few of the columns show that the rows are independent, which spares a whole SVD.
template <Scalar S>
bool has_independent_rows(const Matrix<S>& array, double cut) {
  const Index count = 4 * array.rows();
  if (array.cols() < 2 * count) return false;
  const Matrix<S> some = array(Eigen::all, Eigen::seqN(0, count, array.cols() / count));
  return svd(some).values.minCoeff() > cut;
}

/// V and its bases, or nothing if they are no smaller than V.
template <Scalar S>
npz::Arrays reduced_right_factor(const StoredModel& model) {
  const RealVector weights = weights_of_model(model);
  if (weights.size() == 0 || !(weights.minCoeff() > 0)) return {};
  Matrix<S> array = right_of_model<S>(model);
  array = array * weights.asDiagonal();
  const double cut = stored_precision * array.norm();
  if (!(cut > 0) || std::isinf(cut)) return {};
  npz::Arrays arrays;
  Index spent = 0;
  for (Index axis = model.axes.count() - 1; axis > 0; --axis) {
    face_axis(array, model.axes.lengths[axis]);
    if (has_independent_rows(array, cut)) {
      array.transposeInPlace();
      continue;
    }
    const Matrix<S> basis = split_axis(array, cut).u;
    arrays[basis_name(axis)] = npy::encode({basis.rows(), basis.cols()}, to_numbers(basis));
    spent += basis.size();
  }
  if (spent + array.size() >= model.v.values.size()) return {};
  face_axis(array, weights.size());
  array = weights.cwiseInverse().asDiagonal() * array;
  arrays["V"] = npy::encode({array.cols(), array.rows()}, to_numbers(array.transpose()));
  return arrays;
}

/// An axis with no basis has an empty one.
template <Scalar S>
Array expanded_right_factor(const StoredModel& model, const std::vector<Array>& bases) {
  Matrix<S> array = to_matrix<S>(model.v.values, {model.v.shape[0], model.v.shape[1]});
  for (Index axis = model.axes.count() - 1; axis > 0; --axis) {
    const Array& basis = bases[axis];
    face_axis(array, basis.shape.empty() ? model.axes.lengths[axis] : basis.shape[1]);
    if (!basis.shape.empty())
      array = times(to_matrix<S>(basis.values, {basis.shape[0], basis.shape[1]}), array);
    array.transposeInPlace();
  }
  face_axis(array, model.v.shape[1]);
  return {{array.cols(), array.rows()}, to_numbers(array.transpose())};
}

void expand_right_factor(const ArrayReader& arrays, StoredModel& model) {
  std::vector<Array> bases(model.axes.count());
  Index rows = 1;
  bool complex = model.v.values.is_complex();
  for (Index axis = 1; axis < model.axes.count(); ++axis) {
    Index width = model.axes.lengths[axis];
    if (arrays.has(basis_name(axis))) {
      const Array& basis = bases[axis] = arrays.array(basis_name(axis));
      if (basis.shape.size() != 2 || basis.shape[0] != width || basis.shape[1] > width ||
          basis.shape[1] == 0)
        throw Error("'{}' should have {} rows and from 1 to {} columns, but it has shape {}",
                    basis_name(axis), width, width, npy::shape_text(basis.shape));
      width = basis.shape[1];
      complex = complex || basis.values.is_complex();
    }
    rows *= width;
  }
  if (model.s.empty() || model.v.shape != std::vector{rows, std::ssize(model.s)})
    throw Error("'V' has shape {}, which does not fit 's' and the arrays 'basis_*'",
                npy::shape_text(model.v.shape));
  const ComputeScope scope;
  lapack::reserve_buffers();
  model.v = complex ? expanded_right_factor<Complex>(model, bases)
                    : expanded_right_factor<double>(model, bases);
}

}  // namespace

RowPrior slice_prior(const StoredModel& model, double noise) {
  std::vector<double> stiffness;
  if (model.s.empty()) return prior_with(model, stiffness);
  const double least = stored_precision * model.s.front() / std::sqrt(model.shape.size());
  noise = std::max(std::hypot(noise, novelty_of_slices(model)), least);
  stiffness.reserve(model.s.size());
  for (const double value : model.s)
    stiffness.push_back(model.shape.rows * std::pow(noise / value, 2));
  return prior_with(model, std::move(stiffness));
}

void add_axis_arrays(const StoredModel& model, npz::Arrays& arrays) {
  const std::vector<std::int32_t> lengths(model.axes.lengths.begin(), model.axes.lengths.end());
  arrays["axes"] = npy::encode({model.axes.count()}, lengths);
  if (model.axes.colour)
    arrays["colour_axis"] =
        npy::encode({}, std::array{static_cast<std::int32_t>(*model.axes.colour)});
  if (has_slice_prior(model))
    arrays["slice_stiffness"] =
        npy::encode({std::ssize(model.s)}, Numbers{model.row_prior->stiffness});
  const ComputeScope scope;
  lapack::reserve_buffers();
  arrays.merge(model.v.values.is_complex() ? reduced_right_factor<Complex>(model)
                                           : reduced_right_factor<double>(model));
}

void take_axis_arrays(const ArrayReader& arrays, StoredModel& model) {
  for (const std::int32_t length : arrays.integers("axes")) model.axes.lengths.push_back(length);
  if (arrays.has("colour_axis")) {
    const std::vector<std::int32_t> colour = arrays.integers("colour_axis");
    model.axes.colour = colour.size() == 1 ? colour.front() : -1;
  }
  if (model.axes.count() < 3) throw Error("'axes' should have at least 3 values");
  require_axes(model.axes, checked_shape(model.shape.rows, model.shape.cols));
  // V and the prior may be far larger than the file.
  require_memory({model.shape.cols, std::ssize(model.s) + 1}, 4 * sizeof(double));
  if (arrays.has_any("basis_")) expand_right_factor(arrays, model);
}

void take_slice_prior(const ArrayReader& arrays, StoredModel& model) {
  if (model.axes.empty() || !arrays.has("slice_stiffness")) return;
  model.row_prior = prior_with(model, arrays.reals("slice_stiffness", model.s.size()));
  validate(model);
}

}  // namespace irls::files
