// Building blocks for operator plugins.
#pragma once

#include "irls/plugin/operator.hpp"
#include "irls/plugin/parameters.hpp"
#include "irls/plugin/random_instance.hpp"

namespace irls {

/// The parameter `name` as a matrix. A one-dimensional array is a column.
template <Scalar S>
IRLS_API Matrix<S> matrix_parameter(const Parameters& parameters, std::string_view name);

/// The parameter `name` as a vector, which must have one value for each of the `count` rows of the
/// parameter `other`.
template <Scalar S>
IRLS_API Vector<S> vector_parameter(const Parameters& parameters, std::string_view name,
                                    Index count, std::string_view other);

/// The parameter `name` as a matrix of whole numbers in [low, high].
IRLS_API Matrix<Index> integer_parameter(const Parameters& parameters, std::string_view name,
                                         Index low, Index high);

/// The usual declaration of the measured values.
inline Parameter measurements_parameter() {
  return {
      .name = "measurements", .type = Parameter::Type::array, .help = "The m measured values y."};
}

/// The usual declaration of a starting vector, and its value: zeros if it is not given.
inline Parameter start_parameter() {
  return {.name = "start",
          .type = Parameter::Type::array,
          .optional = true,
          .help = "The starting x; by default 0."};
}
IRLS_API RealVector start_from(const Parameters& parameters, Index count);

/// Samples the observed entries of a matrix.
template <Scalar S>
class IRLS_API EntriesOperator : public LinearOperator<S>, public SamplesEntries {
 public:
  explicit EntriesOperator(const Observations& observed, const Shard& shard = {})
      : EntriesOperator(observed, shard, {}) {}

  const std::shared_ptr<const Pattern>& pattern() const final { return pattern_; }

 private:
  EntriesOperator(const Observations& observed, const Shard& shard,
                  std::shared_ptr<const Pattern> pattern);

  Vector<S> do_apply(const Matrix<S>& x) const final;
  Matrix<S> do_adjoint(const Vector<S>& z) const final;

  std::shared_ptr<const Pattern> pattern_;
};

/// y_k = a_k* X b_k, where a_k* is row k of `left` and b_k* is row k of `right`.
template <Scalar S>
class IRLS_API RankOneOperator : public LinearOperator<S>,
                                 public HasRankOneForm<S>,
                                 public SeesHermitianPart {
 public:
  RankOneOperator(Matrix<S> left, Matrix<S> right, Vector<S> measurements)
      : LinearOperator<S>({left.cols(), right.cols()}, std::move(measurements)),
        left_(std::move(left)),
        right_(std::move(right)) {}

  double flops() const final { return 2.0 * this->size() * this->shape().size(); }

 private:
  bool is_hermitian() const final { return left_.cols() == right_.cols() && left_ == right_; }
  const Matrix<S>& left_probes() const final { return left_; }
  const Matrix<S>& right_probes() const final { return right_; }
  Vector<S> do_apply(const Matrix<S>& x) const final;
  Matrix<S> do_adjoint(const Vector<S>& z) const final;

  Matrix<S> left_;
  Matrix<S> right_;
};

/// Random instances of an operator with the vectors `left` and `right`, scaled so that a
/// measurement vector is about as long as X.
inline void draw_rank_one(Instance& instance) {
  const InstanceSize size = instance.size();
  const double deviation = std::pow(size.measurements, -0.25);
  instance.set_gaussian("left", {size.measurements, size.shape.rows}, deviation);
  instance.set_gaussian("right", {size.measurements, size.shape.cols}, deviation);
  instance.measure("measurements", {size.measurements, 1});
}

/// The position of the only nonzero value of z, or −1. Solvers ask for single rows of an operator
/// as A*(e_k), which deserves a short cut wherever a whole adjoint is costly.
template <Scalar S>
Index only_nonzero(const Vector<S>& z) {
  const auto nonzero = [](const S& value) { return value != S{}; };
  const auto first = std::find_if(z.begin(), z.end(), nonzero);
  return first != z.end() && std::none_of(first + 1, z.end(), nonzero) ? first - z.begin() : -1;
}

}  // namespace irls
