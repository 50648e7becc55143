#include "job/stored/checks.hpp"

#include "base/memory.hpp"
#include "io/entries.hpp"
#include "io/numpy/npy_header.hpp"
#include "irls/base/error.hpp"

namespace irls::files {
namespace {

void require_numbers(std::string_view name, const Numbers& numbers, Index count) {
  if (numbers.size() != count || (numbers.is_complex() && std::ssize(numbers.imag) != count)) {
    throw Error("'{}' should have {} values, but it has {}", name, count, numbers.size());
  }
  if (first_non_finite(numbers)) throw Error("'{}' has a value that is not finite", name);
}

void require_factor(std::string_view name, const Array& factor, Index rows, Index rank) {
  if (rank == 0 && factor.shape.empty() && factor.values.size() == 0) return;
  if (factor.shape != std::vector{rows, rank}) {
    throw Error("'{}' should have shape ({}, {}), but it has shape {}", name, rows, rank,
                npy::shape_text(factor.shape));
  }
  require_numbers(name, factor.values, rows * rank);
}

void require_names(std::string_view name, const std::vector<std::string>& names, Index count) {
  if (!names.empty() && std::ssize(names) != count) {
    throw Error("'{}' should have {} names, but it has {}", name, count, names.size());
  }
}

void require_prior(const RowPrior& prior, Index cols) {
  const Index rank = std::ssize(prior.stiffness);
  require_numbers("prior_centre", prior.centre, cols);
  require_numbers("prior_scale", {prior.scale}, cols);
  require_numbers("prior_stiffness", {prior.stiffness}, rank);
  require_factor("prior_basis", prior.basis, cols, rank);
  for (const double scale : prior.scale) {
    if (scale < 0) throw Error("'prior_scale' has a value below 0");
  }
  for (const double stiffness : prior.stiffness) {
    if (stiffness <= 0) throw Error("'prior_stiffness' has a value that is not above 0");
  }
  for (const Index col : prior.empty_columns) {
    if (col < 0 || col >= cols) throw Error("'prior_empty_cols' has {}, outside the matrix", col);
  }
}

}  // namespace

void validate(const StoredModel& model) {
  const Shape shape = checked_shape(model.shape.rows, model.shape.cols);
  require_axes(model.axes, shape);
  const Index rank = std::ssize(model.s);
  require_numbers("s", {model.s}, rank);
  require_factor("U", model.u, shape.rows, rank);
  require_factor("V", model.v, shape.cols, rank);
  require_inside(model.correction_cells, shape, "correction");
  require_inside(model.rated, shape, "list of rated cells");
  require_numbers("correction_values", model.correction, model.correction_cells.size());
  require_names("row_names", model.row_names, shape.rows);
  require_names("column_names", model.column_names, shape.cols);
  if (model.biases) {
    require_numbers("bias_mean", {{model.biases->mean}}, 1);
    require_numbers("bias_rows", {model.biases->row}, shape.rows);
    require_numbers("bias_cols", {model.biases->column}, shape.cols);
  }
  if (model.row_prior) require_prior(*model.row_prior, shape.cols);
  const auto [low, high] = model.bounds;
  if (!(low <= high) || (low == high && std::isinf(low))) {
    throw Error("'bounds' should be a low and a high limit, but they are {} and {}", low, high);
  }
}

void require_axes(const Axes& axes, Shape shape) {
  if (axes.empty()) return;
  double later = 1;
  for (Index axis = 1; axis < axes.count(); ++axis) later *= std::max<Index>(axes.lengths[axis], 0);
  if (axes.lengths.front() != shape.rows || later != shape.cols)
    throw Error("'axes' are {}, which do not fit the 'shape' {} x {}", axes.text(), shape.rows,
                shape.cols);
  if (axes.colour && (*axes.colour < 0 || *axes.colour >= axes.count()))
    throw Error("'colour_axis' should be one of the {} axes, counted from 0", axes.count());
}

void require_fillable(const StoredModel& model, Shape rows) {
  if (!model.row_prior)
    throw Error("this model cannot fill new rows; give a list of cells instead");
  if (rows.cols != model.shape.cols)
    throw Error("the table has {} columns of numbers, but the model has {}", rows.cols,
                model.shape.cols);
  require_memory(rows, 4 * sizeof(double));
}

void require_inside(const Cells& cells, Shape shape, std::string_view what) {
  if (cells.row.size() != cells.col.size()) {
    throw Error("the {} has {} rows but {} columns", what, cells.row.size(), cells.col.size());
  }
  for (Index k = 0; k < cells.size(); ++k) {
    const Index row = cells.row[k];
    const Index col = cells.col[k];
    if (row < 0 || row >= shape.rows || col < 0 || col >= shape.cols) {
      throw Error("the {} has a cell at index ({}, {}), outside the {} x {} matrix", what, row, col,
                  shape.rows, shape.cols);
    }
  }
}

}  // namespace irls::files
