#include "io/dense_output.hpp"

#include <algorithm>
#include <numeric>

#include "io/entries.hpp"
#include "io/layout.hpp"
#include "irls/base/error.hpp"

namespace irls::files {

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

std::optional<Index> first_infinite(const Numbers& numbers) {
  for (Index k = 0; k < numbers.size(); ++k) {
    if (is_infinite(numbers.at<Complex>(k))) return k;
  }
  return std::nullopt;
}

}  // namespace

DenseOutput::DenseOutput(const MatrixSource& matrix, const WriteOptions& options,
                         std::vector<std::int32_t> empty)
    : matrix_(matrix), options_(options), empty_(std::move(empty)) {
  const Shape size = checked_shape(shape().rows, shape().cols);
  block_rows_ = rows_per_block(size);
  if (options.source == nullptr || !options.source->observed) return;

  const Observations& observed = *options.source->observed;
  if (observed.shape != size) {
    throw Error("the matrix is {} x {}, but its source is {} x {}", size.rows, size.cols,
                observed.shape.rows, observed.shape.cols);
  }
  if (!options.keep_observed) return;
  kept_ = &observed;
  index_kept_entries();
}

void DenseOutput::index_kept_entries() {
  const std::vector<std::int32_t>& rows = kept_->cells.row;
  kept_starts_.resize(shape().rows / block_rows_ + 2);
  if (std::ranges::is_sorted(rows)) {
    for (Index block = 0; block < std::ssize(kept_starts_); ++block)
      kept_starts_[block] = std::ranges::lower_bound(rows, block * block_rows_) - rows.begin();
    return;
  }
  for (const Index row : rows) ++kept_starts_[row / block_rows_ + 1];
  std::partial_sum(kept_starts_.begin(), kept_starts_.end(), kept_starts_.begin());
  std::vector<Index> next = kept_starts_;
  kept_order_.resize(rows.size());
  for (Index k = 0; k < std::ssize(rows); ++k) kept_order_[next[rows[k] / block_rows_]++] = k;
}

/// Visits each kept entry of the block that starts at a row, with its place in the block.
template <class Visit>
void DenseOutput::for_each_kept(Index first, const Visit& visit) const {
  if (kept_ == nullptr) return;
  const Index block = first / block_rows_;
  const Index cols = shape().cols;
  for (Index at = kept_starts_[block]; at < kept_starts_[block + 1]; ++at) {
    const Index k = kept_order_.empty() ? at : kept_order_[at];
    visit(k, (kept_->cells.row[k] - first) * cols + kept_->cells.col[k]);
  }
}

Axes DenseOutput::axes() const { return output_axes(shape(), options_); }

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
      for_each_kept(
          first, [&](Index k, Index place) { assign(block, place, kept_->values.at<Complex>(k)); });
    };
    put_in_empty_columns(0);
    keep_to_limits(options_.source, first, cols, block);
    put_back_observed();
    if (const auto k = options_.leaves_holes ? first_infinite(block) : first_non_finite(block)) {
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
  for_each_kept(first, [&](Index, Index place) { kept[place] = true; });
  return kept;
}

Index rows_per_block(Shape shape) {
  constexpr Index block_cells = 1 << 18;
  // A matrix that is held by columns gives eight rows for the price of one.
  const Index neighbours = std::clamp<Index>(shape.rows / 32, 1, 8);
  const bool is_vast = shape.cols > 16 * block_cells;
  return std::max(block_cells / shape.cols, is_vast ? 1 : neighbours);
}

Axes output_axes(Shape shape, const WriteOptions& options) {
  const Axes& axes = options.axes.empty() && options.source ? options.source->axes : options.axes;
  if (axes.empty())
    return {shape.cols == 1 ? std::vector{shape.rows} : std::vector{shape.rows, shape.cols}};
  if (axes.matrix() != shape)
    throw Error("a matrix of {} x {} does not hold an array of {}", shape.rows, shape.cols,
                axes.text());
  return axes;
}

std::vector<std::int32_t> empty_columns(const WriteOptions& options) {
  if (options.fill_empty_columns || options.axes.count() > 2) return {};
  const MatrixFile* source = options.source;
  if (source == nullptr || !source->observed || source->kind == DataKind::image ||
      source->kind == DataKind::array)
    return {};
  if (!options.keep_observed && !(source->layout && source->layout->table)) return {};
  return columns_without_entries(*source->observed);
}

}  // namespace irls::files
