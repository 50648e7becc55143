#include "irls/linalg/dense.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

Shape unknown_shape(const Parameters& parameters) {
  const std::vector<Index> shape = parameters.array("matrix")->shape;
  if (shape.size() != 2 && shape.size() != 3) {
    parameters.reject("matrix",
                      fmt::format("{} has {} dimensions, but must be (m, rows, cols) or (m, n)",
                                  parameters.text("matrix"), shape.size()));
  }
  return {shape[1], shape.size() == 3 ? shape[2] : 1};
}

template <Scalar S>
class Dense final : public LinearOperator<S>, public HasDenseForm<S> {
 public:
  explicit Dense(const Parameters& parameters) : Dense(parameters, unknown_shape(parameters)) {}

  /// A product with a vector runs at the speed of memory.
  double flops() const override { return 25.0 * matrices_.size(); }

  Matrix<S> columns(std::span<const Index> unknowns) const override {
    constexpr Index stretch = 16;  // measurements, which fill two cache lines of each column
    Matrix<S> all(this->size(), unknowns.size());
    for (Index first = 0; first < all.rows(); first += stretch) {
      for (Index j = 0; j < all.cols(); ++j) {
        for (Index k = first; k < std::min(first + stretch, all.rows()); ++k)
          all(k, j) = Eigen::numext::conj(matrices_(unknowns[j], k));
      }
    }
    return all;
  }

 private:
  Dense(const Parameters& parameters, Shape shape)
      : LinearOperator<S>(shape,
                          vector_parameter<S>(parameters, "measurements",
                                              parameters.array("matrix")->shape[0], "matrix")),
        given_(parameters.array("matrix")),
        copy_(is_complex<S> || shape.shorter() > 1 ? stacked(given_->values, shape) : Matrix<S>()),
        matrices_(copy_.size() > 0 ? copy_.data()
                                   : reinterpret_cast<const S*>(given_->values.real.data()),
                  shape.size(), this->size()) {
    if (copy_.size() > 0) given_.reset();
  }

  Matrix<S> stacked(const Numbers& values, Shape shape) const {
    Matrix<S> all(shape.size(), this->size());
    for (Index k = 0, next = 0; k < this->size(); ++k) {
      for (Index i = 0; i < shape.rows; ++i) {
        for (Index j = 0; j < shape.cols; ++j) all(i + j * shape.rows, k) = values.at<S>(next++);
      }
    }
    return all;
  }

  Vector<S> do_apply(const Matrix<S>& x) const override {
    std::vector<Index> support;
    for (Index j = 0; j < x.size() && 16 * std::ssize(support) <= x.size(); ++j) {
      if (x(j) != S{}) support.push_back(j);
    }
    // A few entries of each row are quicker to fetch than all are to stream.
    if (16 * std::ssize(support) > x.size())
      return adjoint_times(matrices_, Vector<S>(x.reshaped()));
    Vector<S> image = Vector<S>::Zero(this->size());
    for (Index k = 0; k < image.size(); ++k) {
      for (const Index j : support) image(k) += Eigen::numext::conj(matrices_(j, k)) * x(j);
    }
    return image;
  }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    Matrix<S> x(this->shape().rows, this->shape().cols);
    Eigen::Map<Vector<S>> column(x.data(), x.size());
    if (const Index k = only_nonzero(z); k >= 0) {
      column = z(k) * matrices_.col(k);
    } else {
      column = times(matrices_, z);
    }
    return x;
  }

  /// One of these two holds the numbers: a real file for a vector has them in the right order.
  std::shared_ptr<const Array> given_;
  Matrix<S> copy_;
  /// Column k is A[k], stacked.
  Eigen::Map<const Matrix<S>> matrices_;
};

void draw_dense(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set_gaussian("matrix", {size.measurements, size.shape.rows, size.shape.cols},
                        std::pow(size.measurements, -0.5));
  instance.measure("measurements", {size.measurements, 1});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Dense>(
      {.name = "dense",
       .summary = "Any linear map, given by its matrices: y[k] = sum(conj(A[k]) * X). For y = A x "
                  "with a complex A, give conj(A) or use `sparse`.",
       .parameters = {{.name = "matrix",
                       .type = Parameter::Type::array,
                       .help = "A, of shape (m, rows, cols), or (m, n) for a vector."},
                      measurements_parameter()},
       .random_instances = {.draw = draw_dense,
                            .numbers_each = [](Shape shape) { return 1.0 * shape.size(); }}});
}
