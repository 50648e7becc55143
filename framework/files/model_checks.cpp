#include "files/model_checks.hpp"

#include "files/entries.hpp"
#include "files/npy_header.hpp"
#include "irls/error.hpp"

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

}  // namespace

void validate(const StoredModel& model) {
  const Shape shape = checked_shape(model.shape.rows, model.shape.cols);
  const Index rank = std::ssize(model.s);
  require_numbers("s", {model.s}, rank);
  require_factor("U", model.u, shape.rows, rank);
  require_factor("V", model.v, shape.cols, rank);
  require_inside(model.correction_cells, shape, "correction");
  require_numbers("correction_values", model.correction, model.correction_cells.size());
  require_names("row_names", model.row_names, shape.rows);
  require_names("column_names", model.column_names, shape.cols);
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
