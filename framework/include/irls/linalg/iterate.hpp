#pragma once

#include <memory>

#include "irls/linalg/matrix.hpp"
#include "irls/linalg/pattern.hpp"

namespace irls {

/// `single` rounds the sparse part of a product to about 1e-7 of that part's size, which is faster.
enum class Precision { full, single };

/// The unknown X, held either whole or as left · right* plus a sparse matrix.
///
/// If the pattern is shared, the factors and the blocks of a product have only this process's rows,
/// every process must make each call, and X cannot be formed.
template <Scalar S>
class IRLS_API Iterate {
 public:
  Iterate() = default;
  /// The zero matrix.
  explicit Iterate(Shape shape, const Shard& shard = {})
      : shard_(shard), left_(shard.own(shape).rows, 0), right_(shard.own(shape).cols, 0) {}
  explicit Iterate(Matrix<S> whole) : whole_(std::move(whole)) {}
  /// left · right*, plus `sparse` at the cells of `pattern` if there is one.
  Iterate(Matrix<S> left, Matrix<S> right, std::shared_ptr<const Pattern> pattern = nullptr,
          Vector<S> sparse = {});

  /// left · right*, from this process's rows of each.
  Iterate(const Shard& shard, Matrix<S> left, Matrix<S> right)
      : shard_(shard), left_(std::move(left)), right_(std::move(right)) {}

  bool is_whole() const { return whole_.size() > 0; }
  Shape shape() const {
    return is_whole() ? Shape{whole_.rows(), whole_.cols()}
                      : shard_.whole({left_.rows(), right_.rows()});
  }
  const Shard& shard() const { return shard_; }

  /// The parts of an iterate that is not held whole.
  const Matrix<S>& left() const { return left_; }
  const Matrix<S>& right() const { return right_; }
  const std::shared_ptr<const Pattern>& pattern() const { return pattern_; }
  const Vector<S>& sparse() const { return sparse_; }
  double sparse_norm() const { return sparse_norm_; }

  /// X as a rows × columns array.
  Matrix<S> dense() const { return rows(0, shape().rows); }
  /// Rows [first, first + count) of X.
  Matrix<S> rows(Index first, Index count) const;
  /// X at the cells of `cells`.
  Vector<S> at(const Pattern& cells) const;
  /// X · block
  Matrix<S> times(const Matrix<S>& block, Precision precision = Precision::full) const {
    return multiply(Axis::rows, block, precision);
  }
  /// X* · block
  Matrix<S> adjoint_times(const Matrix<S>& block, Precision precision = Precision::full) const {
    return multiply(Axis::columns, block, precision);
  }

 private:
  Matrix<S> multiply(Axis axis, const Matrix<S>& block, Precision precision) const;

  Shard shard_;
  Matrix<S> whole_;
  Matrix<S> left_;
  Matrix<S> right_;
  std::shared_ptr<const Pattern> pattern_;
  Vector<S> sparse_;
  double sparse_norm_ = 0;
};

/// ‖left · right*‖², over all the processes.
template <Scalar S>
IRLS_API double low_rank_squares(const Iterate<S>& x);

}  // namespace irls
