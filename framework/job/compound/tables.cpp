#include "job/compound/tables.hpp"

#include "base/memory.hpp"

namespace irls {

RealMatrix table_of(const Observations& entries) {
  require_memory(entries.shape, 2 * sizeof(double));
  RealMatrix table = RealMatrix::Constant(entries.shape.rows, entries.shape.cols, NAN);
  for (Index k = 0; k < entries.cells.size(); ++k)
    table(entries.cells.row[k], entries.cells.col[k]) = entries.values.real[k];
  return table;
}

RealMatrix table_of(const MatrixSource& matrix) {
  const auto [rows, cols] = matrix.shape();
  RealMatrix table(rows, cols);
  const Index step = std::max<Index>(1, (1 << 16) / cols);
  for (Index first = 0; first < rows; first += step) {
    const Index count = std::min(step, rows - first);
    table.middleRows(first, count) =
        RealMatrix::Map(matrix.rows(first, count).real.data(), cols, count).transpose();
  }
  return table;
}

RealMatrix counts_by_unit(const MatrixFile& panel) {
  const Observations& data = *panel.observed;
  const Category& units = panel.side->units;
  RealMatrix counts = RealMatrix::Zero(std::ssize(units.levels), data.shape.cols);
  for (Index k = 0; k < data.cells.size(); ++k)
    ++counts(units.codes[data.cells.row[k]], data.cells.col[k]);
  return counts;
}

RealMatrix with_levels(const RealMatrix& numbers, const std::vector<Category>& categories) {
  Index width = numbers.cols();
  for (const Category& category : categories) width += std::ssize(category.levels);
  RealMatrix table(numbers.rows(), width);
  table.leftCols(numbers.cols()) = numbers;
  Index col = numbers.cols();
  for (const Category& category : categories) {
    for (Index level = 0; level < std::ssize(category.levels); ++level, ++col) {
      for (Index row = 0; row < table.rows(); ++row)
        table(row, col) =
            category.codes[row] < 0 ? NAN : static_cast<double>(category.codes[row] == level);
    }
  }
  return table;
}

std::vector<bool> fewest_levels(const std::vector<Category>& categories, Index most) {
  std::vector<std::pair<Index, std::size_t>> sizes;
  sizes.reserve(categories.size());
  for (const Category& category : categories)
    sizes.emplace_back(category.levels.size(), sizes.size());
  std::ranges::sort(sizes);
  std::vector<bool> is_taken(categories.size());
  for (const auto& [levels, place] : sizes) is_taken[place] = (most -= levels) >= 0;
  return is_taken;
}

std::vector<Category> likeliest(std::vector<Category> categories, const RealMatrix& chances) {
  Index first = 0;
  for (Category& category : categories) {
    for (Index row = 0; row < chances.rows(); ++row) {
      if (category.codes[row] < 0)
        chances.row(row).segment(first, category.levels.size()).maxCoeff(&category.codes[row]);
    }
    first += std::ssize(category.levels);
  }
  return categories;
}

}  // namespace irls
