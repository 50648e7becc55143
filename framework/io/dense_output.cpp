#include "io/dense_output.hpp"

#include <algorithm>

#include "io/entries.hpp"
#include "io/layout.hpp"
#include "irls/base/error.hpp"

namespace irls::files {

constexpr Index block_cells = 1 << 18;

namespace {

void keep_to_limits(const MatrixFile* source, Index first, Index cols, Numbers& block) {
  if (!source || !source->layout || !source->layout->table) return;
  const std::vector<Limit>& limits = source->layout->table->limits;
  for (auto limit = std::ranges::lower_bound(limits, first, {}, &Limit::row);
       limit != limits.end() && (limit->row - first) * cols < block.size(); ++limit) {
    double& value = block.real[(limit->row - first) * cols + limit->col];
    value = limit->is_upper ? std::min(value, limit->bound) : std::max(value, limit->bound);
  }
}

}  // namespace

DenseOutput::DenseOutput(const MatrixSource& matrix, const WriteOptions& options,
                         std::vector<std::int32_t> empty)
    : matrix_(matrix), options_(options), empty_(std::move(empty)) {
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
  const Index rows = shape().rows;
  const Index cols = shape().cols;
  for (Index first = 0; first < rows; first += block_rows_) {
    const Index count = std::min(block_rows_, rows - first);
    Numbers block = matrix_.rows(first, count);
    if (block.size() != count * cols) {
      throw Error("the matrix gave {} values for {} rows of {}", block.size(), count, cols);
    }
    block.imag.resize(is_complex() ? block.size() : 0);
    const auto put_in_empty_columns = [&](double value) {
      for (Index row = 0; row < count; ++row) {
        for (const Index col : empty_) assign(block, row * cols + col, value);
      }
    };
    const auto put_back_observed = [&] {
      if (kept_ == nullptr) return;
      for (const Index k : kept_by_block_[first / block_rows_]) {
        assign(block, place_in_block(k, first), kept_->values.at<Complex>(k));
      }
    };
    put_in_empty_columns(0);
    keep_to_limits(options_.source, first, cols, block);
    put_back_observed();
    if (const auto k = options_.leaves_holes ? std::nullopt : first_non_finite(block)) {
      throw Error("the value for row {}, column {} is not finite", first + *k / cols + 1,
                  *k % cols + 1);
    }
    if (!empty_.empty()) {
      put_in_empty_columns(std::nan(""));
      put_back_observed();
    }
    visit(first, count, block);
  }
}

Numbers DenseOutput::columns(Index left, Index width) const {
  const Shape size = shape();
  Numbers panel = zeros(size.rows * width, is_complex());
  for_each_block([&](Index first, Index count, const Numbers& block) {
    for (Index col = 0; col < width; ++col) {
      for (Index row = 0; row < count; ++row) {
        assign(panel, col * size.rows + first + row,
               block.at<Complex>(row * size.cols + left + col));
      }
    }
  });
  return panel;
}

std::vector<bool> DenseOutput::kept_cells(Index first, Index count) const {
  std::vector<bool> kept(count * shape().cols);
  if (kept_ == nullptr) return kept;
  for (const Index k : kept_by_block_[first / block_rows_]) kept[place_in_block(k, first)] = true;
  return kept;
}

Index DenseOutput::place_in_block(Index entry, Index first) const {
  return (kept_->cells.row[entry] - first) * shape().cols + kept_->cells.col[entry];
}

std::vector<std::int32_t> empty_columns(const WriteOptions& options) {
  if (options.fill_empty_columns || options.axes.count() > 2) return {};
  const MatrixFile* source = options.source;
  if (source == nullptr || !source->observed || source->kind == DataKind::image) return {};
  if (!options.keep_observed && !(source->layout && source->layout->table)) return {};
  return columns_without_entries(*source->observed);
}

}  // namespace irls::files
