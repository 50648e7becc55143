#include "irls/iterate.hpp"

#include "irls/linalg.hpp"
#include "irls/sampled.hpp"

namespace irls {

template <Scalar S>
Matrix<S> Iterate<S>::rows(Index first, Index count) const {
  if (is_whole()) return whole_.middleRows(first, count);
  Matrix<S> block = times_adjoint(left_.middleRows(first, count), right_);
  if (!pattern_) return block;
  const Lines& lines = pattern_->lines(Axis::rows);
  for (Index row = first; row < first + count; ++row) {
    for (Index slot = lines.start[row]; slot < lines.start[row + 1]; ++slot) {
      block(row - first, lines.crossing[slot]) += sparse_(lines.cell(slot));
    }
  }
  return block;
}

template <Scalar S>
Vector<S> Iterate<S>::at(const Pattern& cells) const {
  Vector<S> values(cells.size());
  if (is_whole()) {
    cells.for_each([&](Index cell, Index row, Index col) { values(cell) = whole_(row, col); });
    return values;
  }
  values = sample_product(cells, Records<S>(left_), Records<S>(right_));
  if (pattern_.get() == &cells) {
    values += sparse_;
  } else if (pattern_) {
    // Both patterns are sorted column by column, so one sweep finds the shared cells.
    const Lines& own = pattern_->lines(Axis::columns);
    Index slot = 0;
    cells.for_each([&](Index cell, Index row, Index col) {
      slot = std::max(slot, own.start[col]);
      while (slot < own.start[col + 1] && own.crossing[slot] < row) ++slot;
      if (slot < own.start[col + 1] && own.crossing[slot] == row) values(cell) += sparse_(slot);
    });
  }
  return values;
}

template <Scalar S>
Matrix<S> Iterate<S>::times(const Matrix<S>& block) const {
  if (is_whole()) return irls::times(whole_, block);
  Matrix<S> result = irls::times(left_, irls::adjoint_times(right_, block));
  if (pattern_) add_sparse_product<S>(result, *pattern_, Axis::rows, sparse_, Records<S>(block));
  return result;
}

template <Scalar S>
Matrix<S> Iterate<S>::adjoint_times(const Matrix<S>& block) const {
  if (is_whole()) return irls::adjoint_times(whole_, block);
  Matrix<S> result = irls::times(right_, irls::adjoint_times(left_, block));
  if (pattern_) add_sparse_product<S>(result, *pattern_, Axis::columns, sparse_, Records<S>(block));
  return result;
}

template class Iterate<double>;
template class Iterate<Complex>;

}  // namespace irls
