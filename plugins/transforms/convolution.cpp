// Convolution, as a transform and as an operator.
#include <boost/algorithm/string/predicate.hpp>
#include <mutex>

#include "irls/kit/fourier.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/kit/planes.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

enum class Edge { periodic, zero, reflect };

/// The sample that stands at position t, which is at most `length` outside. −1 stands for zero.
Index sample_at(Edge edge, Index t, Index length) {
  if (t >= 0 && t < length) return t;
  if (edge == Edge::zero) return -1;
  if (edge == Edge::periodic) return t < 0 ? t + length : t - length;
  return t < 0 ? -1 - t : 2 * length - 1 - t;
}

/// For each position of a periodic axis with room for the edges, the sample that it holds.
std::vector<Index> padded_axis(Edge edge, Index length, Index taps) {
  const bool pads = edge != Edge::periodic && taps > 1;
  std::vector<Index> samples(pads ? fast_length(length + taps - 1) : length, -1);
  for (Index t = pads ? taps / 2 + 1 - taps : 0; t < length + (pads ? taps / 2 : 0); ++t)
    samples[t < 0 ? t + samples.size() : t] = sample_at(edge, t, length);
  return samples;
}

template <Scalar S>
class Convolve final : public Transform<S>,
                       public HasFourierGram,
                       public HasCosineGram,
                       public HasSparseForm<S> {
 public:
  explicit Convolve(const Parameters& parameters)
      : kernel_(matrix_parameter<S>(parameters, "kernel")), channels_(channels_of(parameters)) {
    const std::string& boundary = parameters.text("boundary");
    if (boundary != "reflect") edge_ = boundary == "zero" ? Edge::zero : Edge::periodic;
    if (kernel_.isZero(0)) parameters.reject("kernel", "is all zeros");
    // A picture's levels have no unit, and a blur keeps the brightness.
    const std::string& file = parameters.text("kernel");
    const auto is_type = [&](const char* extension) { return boost::iends_with(file, extension); };
    if (!is_type(".png") && !is_type(".jpg") && !is_type(".jpeg")) return;
    const Index width = kernel_.cols() / parameters.table("kernel").channels;
    for (Index first = width; first < kernel_.cols(); first += width)
      kernel_.leftCols(width) += kernel_.middleCols(first, width);
    kernel_ = Matrix<S>(kernel_.leftCols(width) / kernel_.leftCols(width).sum());
  }

  Shape output_shape(Shape input) const override {
    const Shape plane = plane_of(input, channels_);
    if (kernel_.rows() > plane.rows || kernel_.cols() > plane.cols) {
      throw Error("has a `kernel` of {} x {}, which is larger than the data of {} x {}",
                  kernel_.rows(), kernel_.cols(), plane.rows, plane.cols);
    }
    return input;
  }

  FourierGram fourier_gram(Shape input) const override {
    const Shape plane = plane_of(input, channels_);
    return {response({plane.rows, kernel_.cols() > 1 ? plane.cols : 1}).cwiseAbs2(),
            edge_ == Edge::periodic ? FourierGram::Match::exact : FourierGram::Match::roughly};
  }

  FourierGram cosine_gram(Shape input) const override {
    if (edge_ != Edge::reflect) return {};
    const Shape plane = plane_of(input, channels_);
    const Shape own{plane.rows, kernel_.cols() > 1 ? plane.cols : 1};
    if (is_even()) return {cosine_response(own).cwiseAbs2(), FourierGram::Match::exact};
    // The mean over the mirror images of the kernel.
    const RealMatrix all = response({2 * own.rows, 2 * own.cols}).cwiseAbs2();
    return {RealMatrix::NullaryExpr(own.rows, own.cols, [&](Index i, Index j) {
      const Index up = (all.rows() - i) % all.rows();
      const Index left = (all.cols() - j) % all.cols();
      return (all(i, j) + all(up, j) + all(i, left) + all(up, left)) / 4;
    })};
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    constexpr Index most_entries = 4'000'000;
    if (input.size() * kernel_.size() > most_entries) return nullptr;
    const Shape plane = plane_of(input, channels_);
    typename SparseMatrix<S>::Entries entries;
    for (Index place = 0; place < input.size(); ++place) {
      const Index col = place / plane.rows;
      for (Index k = 0; k < kernel_.size(); ++k) {
        const Index i = sample_at(
            edge_, place % plane.rows + kernel_.rows() / 2 - k % kernel_.rows(), plane.rows);
        const Index j = sample_at(edge_, col % plane.cols + kernel_.cols() / 2 - k / kernel_.rows(),
                                  plane.cols);
        if (i >= 0 && j >= 0)
          entries.emplace_back(place, i + (j + col - col % plane.cols) * plane.rows, kernel_(k));
      }
    }
    return std::make_shared<SparseMatrix<S>>(Shape{input.size(), input.size()}, entries);
  }

 private:
  /// What a product needs for planes of one shape.
  struct Setup {
    Shape plane;
    std::vector<Index> rows;
    std::vector<Index> cols;
    FourierFilter<S> forward;
    FourierFilter<S> backward;
    /// It takes the place of all the above if it can.
    std::optional<CosineFilter<S>> even;

    /// Calls visit(i, j, row, col) for each padded position that holds a sample.
    void for_each(const auto& visit) const {
      for (Index j = 0; j < std::ssize(cols); ++j) {
        for (Index i = 0; cols[j] >= 0 && i < std::ssize(rows); ++i) {
          if (rows[i] >= 0) visit(i, j, rows[i], cols[j]);
        }
      }
    }
  };

  Matrix<Complex> response(Shape period) const {
    Matrix<Complex> centred = Matrix<Complex>::Zero(period.rows, period.cols);
    for (Index k = 0; k < kernel_.size(); ++k) {
      centred(sample_at(Edge::periodic, k % kernel_.rows() - kernel_.rows() / 2, period.rows),
              sample_at(Edge::periodic, k / kernel_.rows() - kernel_.cols() / 2, period.cols)) =
          kernel_(k);
    }
    return fft2(centred);
  }

  /// Whether the kernel is real and, but for rounding, its own mirror image along each axis.
  bool is_even() const {
    const double slack = 1e-14 * kernel_.norm();
    return kernel_.size() % 2 == 1 && kernel_.imag().isZero(0) &&
           (kernel_ - kernel_.rowwise().reverse()).norm() <= slack &&
           (kernel_ - kernel_.colwise().reverse()).norm() <= slack;
  }

  RealMatrix cosine_response(Shape plane) const {
    const auto waves = [](Index length, Index taps) -> RealMatrix {
      const Index centre = taps / 2;
      return RealMatrix::NullaryExpr(length, taps, [=](Index f, Index k) {
        return std::cos(std::numbers::pi * f * (k - centre) / length);
      });
    };
    return times_adjoint(times(waves(plane.rows, kernel_.rows()), RealMatrix(kernel_.real())),
                         waves(plane.cols, kernel_.cols()));
  }

  std::shared_ptr<const Setup> setup_for(Shape input) const {
    const Shape plane = plane_of(input, channels_);
    if (const std::lock_guard lock(mutex_); setup_ && setup_->plane == plane) return setup_;
    Setup setup{plane, padded_axis(edge_, plane.rows, kernel_.rows()),
                padded_axis(edge_, plane.cols, kernel_.cols())};
    if (edge_ == Edge::reflect && is_even() && plane.shorter() >= 8) {
      setup.even.emplace(cosine_response(plane));
    } else {
      const Matrix<Complex> padded = response({std::ssize(setup.rows), std::ssize(setup.cols)});
      setup.forward = FourierFilter<S>(padded);
      setup.backward = FourierFilter<S>(padded.conjugate());
    }
    const std::lock_guard lock(mutex_);
    return setup_ = std::make_shared<const Setup>(std::move(setup));
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override {
    const auto setup = setup_for({x.rows(), x.cols()});
    if (setup->even) return (*setup->even)(x);
    if (edge_ == Edge::periodic) return setup->forward(x);
    const Shape plane = setup->plane;
    Matrix<S> z(x.rows(), x.cols());
    Matrix<S> padded = Matrix<S>::Zero(setup->rows.size(), setup->cols.size());
    for (Index first = 0; first < x.cols(); first += plane.cols) {
      setup->for_each(
          [&](Index i, Index j, Index row, Index col) { padded(i, j) = x(row, first + col); });
      z.middleCols(first, plane.cols) =
          setup->forward(padded).topLeftCorner(plane.rows, plane.cols);
    }
    return z;
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    const auto setup = setup_for(input);
    if (setup->even) return (*setup->even)(z);
    if (edge_ == Edge::periodic) return setup->backward(z);
    const Shape plane = setup->plane;
    Matrix<S> x = Matrix<S>::Zero(input.rows, input.cols);
    Matrix<S> padded = Matrix<S>::Zero(setup->rows.size(), setup->cols.size());
    for (Index first = 0; first < x.cols(); first += plane.cols) {
      padded.topLeftCorner(plane.rows, plane.cols) = z.middleCols(first, plane.cols);
      const Matrix<S> spread = setup->backward(padded);
      setup->for_each(
          [&](Index i, Index j, Index row, Index col) { x(row, first + col) += spread(i, j); });
    }
    return x;
  }

  Matrix<S> kernel_;
  Index channels_;
  Edge edge_ = Edge::reflect;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Setup> setup_;
};

template <Scalar S>
class Convolved final : public LinearOperator<S>,
                        public HasFourierGram,
                        public HasCosineGram,
                        public HasSparseForm<S> {
 public:
  explicit Convolved(const Parameters& parameters)
      : Convolved(parameters, matrix_parameter<S>(parameters, "measurements")) {}

  Shape measurement_shape() const override { return this->shape(); }
  double flops() const override { return 10.0 * this->size() * std::log2(this->size() + 1); }
  FourierGram fourier_gram(Shape input) const override { return map_.fourier_gram(input); }
  FourierGram cosine_gram(Shape input) const override { return map_.cosine_gram(input); }
  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    return map_.sparse_form(input);
  }

 private:
  Convolved(const Parameters& parameters, const Matrix<S>& y)
      : LinearOperator<S>({y.rows(), y.cols()}, y.reshaped()), map_(parameters) {
    try {
      map_.output_shape(this->shape());
    } catch (const Error& error) {
      parameters.reject("kernel", fmt::format("the convolution {}", error.what()));
    }
  }

  Vector<S> do_apply(const Matrix<S>& x) const override {
    const Matrix<S> z = map_.apply(x);
    return Vector<S>::Map(z.data(), z.size());
  }
  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return map_.adjoint(Matrix<S>::Map(z.data(), this->shape().rows, this->shape().cols),
                        this->shape());
  }

  Convolve<S> map_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  std::vector<Parameter> parameters{
      {.name = "kernel",
       .type = Parameter::Type::array,
       .help = "A vector, which acts down the columns, or a matrix. Its centre is entry n / 2 on "
               "each axis, rounded down and counted from 0."},
      {.name = "boundary",
       .type = Parameter::Type::text,
       .choices = {"periodic", "zero", "reflect"},
       .fallback = "reflect",
       .help = "What lies beyond the edges. `reflect` repeats the edge's own sample first."},
      channels_parameter()};
  plugins.add<Convolve>({.name = "convolution",
                         .summary = "X convolved with a kernel, at the size of X. In an operator's "
                                    "`after`, it is a blur that comes before a mask.",
                         .parameters = parameters});
  parameters.push_back({.name = "measurements",
                        .type = Parameter::Type::array,
                        .help = "The blurred signal or image, which has the shape of X."});
  plugins.add<Convolved>({.name = "convolution",
                          .summary = "A signal or an image convolved with a kernel: deblurring.",
                          .parameters = parameters});
}
