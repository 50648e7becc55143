// Convolution, as a transform and as an operator.
#include <fmt/ranges.h>

#include <boost/algorithm/string/predicate.hpp>
#include <mutex>

#include "irls/kit/fourier.hpp"
#include "irls/kit/grid.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/kit/planes.hpp"
#include "irls/linalg/convert.hpp"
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

/// A kernel laid on the axes of a block of X, in the order of storage.
template <Scalar S>
struct LaidKernel {
  std::vector<Index> lengths;
  /// 1 on the axes that it does not work along.
  std::vector<Index> taps;
  Vector<S> values;

  /// Whether it is real and, but for rounding, its own mirror image along each axis.
  bool is_even() const {
    if (values.size() % 2 == 0 || !values.imag().isZero(0)) return false;
    for (Index flipped = 0; flipped < std::ssize(taps); ++flipped) {
      const Vector<Index> places = places_in(taps, taps, [&](Index axis, Index k) {
        return axis == flipped ? taps[axis] - 1 - k : k;
      });
      if ((values - values(places)).norm() > 1e-14 * values.norm()) return false;
    }
    return true;
  }

  /// Its Fourier transform with these periods. With `odd`, it is the part that is odd along the
  /// axes whose bits are set and even along the others, at the angles of a cosine transform.
  Matrix<Complex> spectrum(const std::vector<Index>& periods, std::optional<Index> odd = {}) const {
    Matrix<Complex> z = values.template cast<Complex>();
    // Each axis in turn runs down the columns, and is then moved to the end.
    for (Index axis = 0, bit = 0; axis < std::ssize(taps); ++axis) {
      z.resize(taps[axis], z.size() / taps[axis]);
      if (taps[axis] == 1) {
        z = z.transpose().replicate(1, periods[axis]).eval();
        continue;
      }
      const Index period = odd ? 2 * periods[axis] : periods[axis];
      Matrix<Complex> lines = Matrix<Complex>::Zero(period, z.cols());
      for (Index k = 0; k < z.rows(); ++k)
        lines.row(sample_at(Edge::periodic, k - z.rows() / 2, period)) = z.row(k);
      fft_along(lines, {1, period, lines.cols()});
      const double sign = odd && (*odd >> bit++) % 2 == 1 ? -1 : 1;
      z = Matrix<Complex>::NullaryExpr(lines.cols(), periods[axis], [&](Index j, Index f) {
        return odd ? (lines(f, j) + sign * lines(f > 0 ? period - f : 0, j)) / 2.0 : lines(f, j);
      });
    }
    z.resize(periods.front(), z.size() / periods.front());
    return z;
  }
};

template <Scalar S>
class Convolve final : public Transform<S>,
                       public HasFourierGram,
                       public HasCosineGram,
                       public HasSparseForm<S> {
 public:
  explicit Convolve(const Parameters& parameters) : Convolve(parameters, parameters.axes()) {}

  Convolve(const Parameters& parameters, Axes axes)
      : choice_(parameters, std::move(axes)),
        shape_(parameters.array("kernel")->shape),
        kernel_(to_vector<S>(parameters.array("kernel")->values)) {
    const std::string& boundary = parameters.text("boundary");
    if (boundary != "reflect") edge_ = boundary == "zero" ? Edge::zero : Edge::periodic;
    if (kernel_.isZero(0)) parameters.reject("kernel", "is all zeros");
    // A picture's levels have no unit, and a blur keeps the brightness.
    const std::string& file = parameters.text("kernel");
    const auto is_type = [&](const char* extension) { return boost::iends_with(file, extension); };
    if (!is_type(".png") && !is_type(".jpg") && !is_type(".jpeg")) return;
    Matrix<S> planes = matrix_parameter<S>(parameters, "kernel");
    const Index width = planes.cols() / parameters.table("kernel").channels;
    for (Index first = width; first < planes.cols(); first += width)
      planes.leftCols(width) += planes.middleCols(first, width);
    shape_ = {planes.rows(), width};
    kernel_ = planes.leftCols(width).transpose().reshaped() / planes.leftCols(width).sum();
  }

  Shape output_shape(Shape input) const override {
    taps_on(choice_.grid(input));
    return input;
  }
  Axes output_axes(Shape /*input*/) const override { return choice_.axes(); }

  FourierGram fourier_gram(Shape input) const override {
    const LaidKernel<S> kernel = laid_on(input, 1);
    return {kernel.spectrum(kernel.lengths).cwiseAbs2(),
            edge_ == Edge::periodic ? FourierGram::Match::exact : FourierGram::Match::roughly,
            kernel.lengths};
  }

  FourierGram cosine_gram(Shape input) const override {
    if (edge_ != Edge::reflect) return {};
    const LaidKernel<S> kernel = laid_on(input, 1);
    FourierGram gram{kernel.spectrum(kernel.lengths, 0).cwiseAbs2(), FourierGram::Match::exact,
                     kernel.lengths};
    if (kernel.is_even()) return gram;
    // The mean over the mirror images of the kernel is the sum over its parts of each parity.
    gram.match = FourierGram::Match::roughly;
    const Index axes = std::ssize(kernel.taps) - std::ranges::count(kernel.taps, 1);
    for (Index odd = 1; odd < Index{1} << axes; ++odd)
      gram.response += kernel.spectrum(kernel.lengths, odd).cwiseAbs2();
    return gram;
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    constexpr Index most_entries = 4'000'000;
    if (input.size() * kernel_.size() > most_entries) return nullptr;
    const LaidKernel<S> kernel = laid_on(input, 1);
    const std::vector<Index>& lengths = kernel.lengths;
    typename SparseMatrix<S>::Entries entries;
    for (Index k = 0; k < kernel.values.size(); ++k) {
      const Vector<Index> sources = places_in(lengths, lengths, [&](Index axis, Index t) {
        const AxisLayout taps = axis_layout(kernel.taps, axis);
        return sample_at(edge_, t + taps.length / 2 - taps.position(k), lengths[axis]);
      });
      for (Index place = 0; place < input.size(); ++place) {
        const Index own = place % sources.size();
        if (sources(own) >= 0)
          entries.emplace_back(place, place - own + sources(own), kernel.values(k));
      }
    }
    return std::make_shared<SparseMatrix<S>>(Shape{input.size(), input.size()}, entries);
  }

 private:
  /// What a product needs for an X of one shape.
  struct Setup {
    Shape input;
    /// For each row and column of a padded block, the one of X that it holds. Negative for zeros.
    std::vector<Index> rows;
    Vector<Index> cols;
    /// For each column of a block, its place in the padded one.
    Vector<Index> kept;
    FourierFilter<S> forward;
    FourierFilter<S> backward;
    /// It takes the place of all the above if it can.
    std::optional<CosineFilter<S>> even;

    /// Calls visit(i, j, row, col) for each padded position that holds a sample.
    void for_each(const auto& visit) const {
      for (Index j = 0; j < cols.size(); ++j) {
        for (Index i = 0; cols[j] >= 0 && i < std::ssize(rows); ++i) {
          if (rows[i] >= 0) visit(i, j, rows[i], cols[j]);
        }
      }
    }
  };

  /// The kernel's length on each axis that it works along. Throws Error if they do not fit.
  std::vector<Index> taps_on(const FilterGrid& grid) const {
    std::vector<Index> taps = shape_;
    const std::size_t count = grid.along.size();
    // A text file gives a vector as a column or a row.
    if (taps.size() == 2 && count == 1) std::erase(taps, 1);
    if (taps.empty() || (taps.size() == 1 && count == 2 && !choice_.is_stated()))
      taps.resize(count, 1);
    if (taps.size() != count) {
      throw Error(
          "has a `kernel` of {}, but works along {} of the axes of X. Name one in `axes` "
          "for each of the kernel's",
          fmt::join(shape_, " x "), count);
    }
    std::vector<Index> lengths(count);
    std::ranges::transform(grid.along, lengths.begin(), [&](Index a) { return grid.lengths[a]; });
    if (!std::ranges::equal(taps, lengths, std::less_equal())) {
      throw Error("has a `kernel` of {}, which is larger than the data of {}",
                  fmt::join(taps, " x "), fmt::join(lengths, " x "));
    }
    return taps;
  }

  /// On the first axes of X, up to the last that it needs, and on at least `fewest` if there are.
  LaidKernel<S> laid_on(Shape input, Index fewest) const {
    const FilterGrid grid = choice_.grid(input);
    const std::vector<Index> taps = taps_on(grid);
    LaidKernel<S> kernel{grid.lengths, std::vector<Index>(grid.lengths.size(), 1)};
    std::vector<Index> strides(grid.lengths.size());
    for (Index n = 0; n < std::ssize(taps); ++n) {
      kernel.taps[grid.along[n]] = taps[n];
      strides[grid.along[n]] = axis_layout(taps, n).outer;
    }
    while (std::ssize(kernel.taps) > fewest && kernel.taps.back() == 1) kernel.taps.pop_back();
    kernel.lengths.resize(kernel.taps.size());
    kernel.values = kernel_(
        sums_over_axes<Index>(kernel.taps, [&](Index axis, Index k) { return k * strides[axis]; }));
    return kernel;
  }

  void pad(const LaidKernel<S>& kernel, Setup& setup) const {
    std::vector<std::vector<Index>> samples;
    std::vector<Index> periods;
    for (std::size_t axis = 0; axis < kernel.taps.size(); ++axis) {
      samples.push_back(padded_axis(edge_, kernel.lengths[axis], kernel.taps[axis]));
      periods.push_back(std::ssize(samples.back()));
    }
    const std::span<const Index> plain = std::span(kernel.lengths).subspan(1);
    const std::span<const Index> padded = std::span(periods).subspan(1);
    setup.rows = samples.front();
    setup.cols =
        places_in(plain, padded, [&](Index axis, Index t) { return samples[axis + 1][t]; });
    setup.kept = places_in(padded, plain, [](Index /*axis*/, Index t) { return t; });
    const Matrix<Complex> response = kernel.spectrum(periods);
    setup.forward = FourierFilter<S>(response, periods);
    setup.backward = FourierFilter<S>(response.conjugate(), periods);
  }

  std::shared_ptr<const Setup> setup_for(Shape input) const {
    if (const std::lock_guard lock(mutex_); setup_ && setup_->input == input) return setup_;
    const LaidKernel<S> kernel = laid_on(input, 2);
    Setup setup{input};
    // The cosine filter of a thin block has the cost of padding every axis to twice its length.
    const Index longest = std::ranges::max(kernel.lengths);
    if (edge_ == Edge::reflect && kernel.is_even() &&
        std::min(longest, cells_in(kernel.lengths) / longest) >= 8) {
      setup.even.emplace(kernel.spectrum(kernel.lengths, 0).real(), kernel.lengths);
    } else {
      pad(kernel, setup);
    }
    const std::lock_guard lock(mutex_);
    return setup_ = std::make_shared<const Setup>(std::move(setup));
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override {
    const auto setup = setup_for({x.rows(), x.cols()});
    if (setup->even) return (*setup->even)(x);
    if (edge_ == Edge::periodic) return setup->forward(x);
    const Vector<Index>& kept = setup->kept;
    Matrix<S> z(x.rows(), x.cols());
    Matrix<S> padded = Matrix<S>::Zero(setup->rows.size(), setup->cols.size());
    for (Index first = 0; first < x.cols(); first += kept.size()) {
      setup->for_each(
          [&](Index i, Index j, Index row, Index col) { padded(i, j) = x(row, first + col); });
      const Matrix<S> blurred = setup->forward(padded);
      for (Index j = 0; j < kept.size(); ++j)
        z.col(first + j) = blurred.col(kept(j)).head(z.rows());
    }
    return z;
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    const auto setup = setup_for(input);
    if (setup->even) return (*setup->even)(z);
    if (edge_ == Edge::periodic) return setup->backward(z);
    const Vector<Index>& kept = setup->kept;
    Matrix<S> x = Matrix<S>::Zero(input.rows, input.cols);
    Matrix<S> padded = Matrix<S>::Zero(setup->rows.size(), setup->cols.size());
    for (Index first = 0; first < x.cols(); first += kept.size()) {
      for (Index j = 0; j < kept.size(); ++j) padded.col(kept(j)).head(z.rows()) = z.col(first + j);
      const Matrix<S> spread = setup->backward(padded);
      setup->for_each(
          [&](Index i, Index j, Index row, Index col) { x(row, first + col) += spread(i, j); });
    }
    return x;
  }

  AxisChoice choice_;
  /// In NumPy's order.
  std::vector<Index> shape_;
  Vector<S> kernel_;
  Edge edge_ = Edge::reflect;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Setup> setup_;
};

/// Those of the problem, which the measurements must have or be the matrix of, or else their own.
Axes blurred_axes(const Parameters& parameters) {
  const Axes own{parameters.array("measurements")->shape};
  const Axes& stated = parameters.axes();
  if (stated.empty()) return own.count() > 2 ? own : Axes();
  if (own.lengths != stated.lengths &&
      (own.empty() || own.count() > 2 || own.matrix() != stated.matrix())) {
    parameters.reject("measurements", fmt::format("has the shape {}, but X is an array of {}",
                                                  own.text(), stated.text()));
  }
  return stated;
}

template <Scalar S>
Matrix<S> as_held(const Array& array) {
  return to_matrix<S>(array.values, array.shape.empty() ? Shape{1, 1} : Axes{array.shape}.matrix());
}

template <Scalar S>
class Convolved final : public LinearOperator<S>,
                        public HasFourierGram,
                        public HasCosineGram,
                        public HasSparseForm<S> {
 public:
  explicit Convolved(const Parameters& parameters)
      : Convolved(parameters, as_held<S>(*parameters.array("measurements"))) {}

  Shape measurement_shape() const override { return this->shape(); }
  double flops() const override { return 10.0 * this->size() * std::log2(this->size() + 1); }
  FourierGram fourier_gram(Shape input) const override { return map_.fourier_gram(input); }
  FourierGram cosine_gram(Shape input) const override { return map_.cosine_gram(input); }
  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    return map_.sparse_form(input);
  }

 private:
  Convolved(const Parameters& parameters, const Matrix<S>& y)
      : LinearOperator<S>({y.rows(), y.cols()}, y.reshaped()),
        map_(parameters, blurred_axes(parameters)) {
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
       .help = "An array with an axis for each of `axes`. On an image, a vector acts down the "
               "columns. Its centre is entry n / 2 on each axis, rounded down and counted from 0."},
      {.name = "boundary",
       .type = Parameter::Type::text,
       .choices = {"periodic", "zero", "reflect"},
       .fallback = "reflect",
       .help = "What lies beyond the edges. `reflect` repeats the edge's own sample first."},
      axes_parameter(),
      channels_parameter()};
  plugins.add<Convolve>({.name = "convolution",
                         .summary = "X convolved with a kernel, at the size of X. In an operator's "
                                    "`after`, it is a blur that comes before a mask.",
                         .parameters = parameters});
  parameters.push_back({.name = "measurements",
                        .type = Parameter::Type::array,
                        .help = "The blurred signal, image or array, which has the shape of X."});
  plugins.add<Convolved>(
      {.name = "convolution",
       .summary = "A signal, an image or an array convolved with a kernel: deblurring.",
       .parameters = parameters});
}
