#include "files/dense_output.hpp"

#include <algorithm>

#include "files/entries.hpp"
#include "irls/error.hpp"

namespace irls::files {

constexpr Index block_cells = 1 << 18;

DenseOutput::DenseOutput(const MatrixSource& matrix, const WriteOptions& options)
    : matrix_(matrix), options_(options) {
  const Shape size = checked_shape(shape().rows, shape().cols);
  block_rows_ = std::max<Index>(1, block_cells / size.cols);
  if (options.source == nullptr || !options.source->observed) return;

  const Observations& observed = *options.source->observed;
  if (observed.shape != size) {
    throw Error("the matrix is {} x {}, but its source is {} x {}", size.rows, size.cols,
                observed.shape.rows, observed.shape.cols);
  }
  if (!options.keep_observed) return;
  kept_ = &observed;
  kept_by_block_.resize(size.rows / block_rows_ + 1);
  for (Index k = 0; k < observed.cells.size(); ++k) {
    kept_by_block_[observed.cells.row[k] / block_rows_].push_back(k);
  }
}

bool DenseOutput::is_complex() const {
  return matrix_.is_complex() || (kept_ != nullptr && kept_->values.is_complex());
}

void DenseOutput::for_each_block(const Visitor& visit) const {
  const auto [rows, cols] = shape();
  for (Index first = 0; first < rows; first += block_rows_) {
    const Index count = std::min(block_rows_, rows - first);
    Numbers block = matrix_.rows(first, count);
    if (block.size() != count * cols) {
      throw Error("the matrix gave {} values for {} rows of {}", block.size(), count, cols);
    }
    block.imag.resize(is_complex() ? block.size() : 0);
    if (kept_ != nullptr) {
      for (const Index k : kept_by_block_[first / block_rows_]) {
        assign(block, (kept_->cells.row[k] - first) * cols + kept_->cells.col[k],
               kept_->values.at<Complex>(k));
      }
    }
    if (const auto k = first_non_finite(block)) {
      throw Error("the value for row {}, column {} is not finite", first + *k / cols + 1,
                  *k % cols + 1);
    }
    visit(first, count, block);
  }
}

}  // namespace irls::files
