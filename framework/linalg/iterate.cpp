#include "irls/linalg/iterate.hpp"

#include "irls/base/error.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"

namespace irls {
namespace {

/// out += Z · block for Axis::rows, or Z* · block, where Z is sparse with entries up to `size`.
template <class T, Scalar S>
void add_sparse_product(Matrix<S>& out, const Pattern& pattern, Axis axis, const Vector<S>& values,
                        double size, const Matrix<S>& block) {
  const Matrix<T> factor = to_records<T>(block);
  Matrix<T> sums = Matrix<T>::Zero(factor.rows(), out.rows());
  Pass<T> pass{.width = block.cols(), .given = values.data(), .given_scale = 1 / size};
  (axis == Axis::rows ? pass.v : pass.u) = factor.data();
  (axis == Axis::rows ? pass.to_rows : pass.to_columns) = sums.data();
  run_pass(pattern, pass);
  add_records<T>(out, sums, size);
}

}  // namespace

template <Scalar S>
Iterate<S>::Iterate(Matrix<S> left, Matrix<S> right, std::shared_ptr<const Pattern> pattern,
                    Vector<S> sparse)
    : shard_(pattern ? pattern->shard() : Shard()),
      left_(std::move(left)),
      right_(std::move(right)),
      pattern_(std::move(pattern)),
      sparse_(std::move(sparse)),
      sparse_norm_(std::sqrt(shard_.team().sum(inner<S>(sparse_, sparse_)))) {}

template <Scalar S>
Matrix<S> Iterate<S>::rows(Index first, Index count) const {
  if (shard_.is_shared()) throw Error("a matrix that processes share cannot be formed");
  if (is_whole()) return whole_.middleRows(first, count);
  Matrix<S> block = left_.cols() == 0 ? Matrix<S>(Matrix<S>::Zero(count, right_.rows()))
                                      : times_adjoint(left_.middleRows(first, count), right_);
  if (!pattern_) return block;
  const Lines& lines = pattern_->lines(Axis::rows);
  for (Index row = first; row < first + count; ++row) {
    for (Index slot = lines.start[row]; slot < lines.start[row + 1]; ++slot) {
      block(row - first, lines.crossing[slot]) += sparse_(lines.cell[slot]);
    }
  }
  return block;
}

template <Scalar S>
Vector<S> Iterate<S>::at(const Pattern& cells) const {
  Vector<S> values;
  if (is_whole()) {
    values.resize(cells.size());
    cells.for_each([&](Index cell, Index row, Index col) { values(cell) = whole_(row, col); });
    return values;
  }
  values = sample_product<S>(cells, left_, right_);
  if (pattern_.get() == &cells) {
    values += sparse_;
  } else if (pattern_) {
    const Lines& own = pattern_->lines(Axis::columns);
    cells.for_each([&](Index cell, Index row, Index col) {
      const auto end = own.crossing.begin() + own.start[col + 1];
      const auto found = std::lower_bound(own.crossing.begin() + own.start[col], end, row);
      if (found != end && *found == row)
        values(cell) += sparse_(own.cell[found - own.crossing.begin()]);
    });
  }
  return values;
}

template <Scalar S>
Matrix<S> Iterate<S>::multiply(Axis axis, const Matrix<S>& block, Precision precision) const {
  const bool plain = axis == Axis::rows;
  if (is_whole())
    return irls::multiply<S>(whole_, plain ? Form::plain : Form::adjoint, block, Form::plain);
  const Matrix<S> core = shard_.team().summed(irls::adjoint_times(plain ? right_ : left_, block));
  Matrix<S> result = irls::times(plain ? left_ : right_, core);
  if (sparse_norm_ == 0) return result;
  const auto add = precision == Precision::single ? add_sparse_product<SingleOf<S>, S>
                                                  : add_sparse_product<S, S>;
  add(result, *pattern_, axis, sparse_, sparse_norm_, block);
  return result;
}

template <Scalar S>
double low_rank_squares(const Iterate<S>& x) {
  const Team& team = x.shard().team();
  const Matrix<S> left = team.summed(adjoint_times(x.left(), x.left()));
  return inner<S>(left, team.summed(adjoint_times(x.right(), x.right())));
}

template double low_rank_squares(const Iterate<double>&);
template double low_rank_squares(const Iterate<Complex>&);
template class Iterate<double>;
template class Iterate<Complex>;

}  // namespace irls
