#include "irls/kit/fourier.hpp"
#include "irls/kit/grid.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// Which coefficients of which transform are measured.
struct FourierSamples {
  explicit FourierSamples(const Parameters& parameters) : shape(shape_from(parameters)) {
    try {
      grid = AxisChoice(parameters).grid(shape);
    } catch (const Error& error) {
      parameters.reject("axes", fmt::format("the transform {}", error.what()));
    }
    const Index longest = std::ranges::max(grid.lengths);
    const Matrix<Index> frequencies =
        integer_parameter(parameters, "frequencies", -longest, longest - 1);
    const std::vector<Index> listed = listed_axes(parameters, frequencies.cols());
    Vector<Index> own = Vector<Index>::Zero(frequencies.rows());
    for (Index n = 0; n < frequencies.cols(); ++n) {
      const AxisLayout axis = axis_layout(grid.lengths, listed[n]);
      for (Index k = 0; k < own.size(); ++k) {
        const Index frequency = frequencies(k, n);
        if (frequency < -axis.length || frequency >= axis.length) {
          parameters.reject("frequencies", fmt::format("row {} has {}, on an axis of length {}",
                                                       k + 1, frequency, axis.length));
        }
        own(k) += (frequency + axis.length) % axis.length * axis.inner;
      }
    }
    repeat(own, listed);
  }

  /// The values, which have the lengths `measured` but for any of 1.
  Vector<Complex> measurements(const Parameters& parameters) const {
    if (measured.size() == 1)
      return vector_parameter<Complex>(parameters, "measurements", measured.back(), "frequencies");
    const auto array = parameters.array("measurements");
    std::array both{array->shape, measured};
    for (std::vector<Index>& lengths : both) std::erase(lengths, 1);
    if (both[0] != both[1]) {
      parameters.reject("measurements",
                        fmt::format("has the shape {}, but must be {}: the axes that are not "
                                    "transformed, and then the rows of 'frequencies'",
                                    Axes{array->shape}.text(), Axes{measured}.text()));
    }
    return to_matrix<Complex>(array->values, Axes{measured}.matrix()).reshaped();
  }

  Shape shape;
  FilterGrid grid;
  /// The axes of the measurements, in NumPy's order.
  std::vector<Index> measured;
  /// Of each measurement in the spectrum.
  Vector<Index> places;

 private:
  static Shape shape_from(const Parameters& parameters) {
    const Axes& axes = parameters.axes();
    if (!parameters.has("rows")) {
      if (axes.empty()) parameters.reject("rows", "is required, unless the config has a `shape`");
      return axes.matrix();
    }
    const Shape given{parameters.integer("rows"), parameters.integer("cols")};
    if (!axes.empty() && axes.matrix() != given) {
      parameters.reject("rows", fmt::format("and `cols` give {} x {}, but X is an array of {}",
                                            given.rows, given.cols, axes.text()));
    }
    return given;
  }

  /// The axis of each column of `frequencies`.
  std::vector<Index> listed_axes(const Parameters& parameters, Index columns) const {
    const Index count = std::ssize(grid.lengths);
    if (columns == std::ssize(grid.along)) return grid.along;
    if (columns == 1 && shape.cols == 1) return {0};
    if (columns != count) {
      parameters.reject("frequencies",
                        fmt::format("has {} columns, but needs one for each of the {} axes of the "
                                    "transform, or of the {} of X",
                                    columns, grid.along.size(), count));
    }
    std::vector<Index> all(count);
    for (Index axis = 0; axis < count; ++axis) all[axis] = stored_axis(axis, count);
    return all;
  }

  /// The same frequencies are measured all along the axes that are not listed.
  void repeat(const Vector<Index>& own, const std::vector<Index>& listed) {
    const Index count = std::ssize(grid.lengths);
    std::vector<Index> strides;
    for (Index axis = 0; axis < count; ++axis) {
      const Index stored = stored_axis(axis, count);
      if (std::ranges::count(listed, stored) > 0 || grid.lengths[stored] == 1) continue;
      measured.push_back(grid.lengths[stored]);
      strides.push_back(axis_layout(grid.lengths, stored).inner);
    }
    measured.push_back(own.size());
    const Index last = std::ssize(strides);
    std::vector<Index> lengths(last + 1);
    for (Index axis = 0; axis <= last; ++axis)
      lengths[axis] = measured[stored_axis(axis, last + 1)];
    places = sums_over_axes<Index>(lengths, [&](Index stored, Index at) {
      const Index axis = stored_axis(stored, last + 1);
      return axis == last ? own(at) : at * strides[axis];
    });
  }
};

class PartialFourier final : public LinearOperator<Complex>,
                             public HasConjugateRows,
                             public HasFourierGram {
 public:
  explicit PartialFourier(const Parameters& parameters)
      : PartialFourier(parameters, FourierSamples(parameters)) {}

  Shape measurement_shape() const override { return measured_; }
  double flops() const override { return 60.0 * shape().size() * std::log2(shape().size() + 1); }

  std::vector<Index> conjugate_rows() const override {
    std::vector<Index> row_at(shape().size(), -1);
    for (Index k = 0; k < size(); ++k) {
      if (std::exchange(row_at[places_(k)], k) >= 0) return {};
    }
    const Vector<Index> opposite =
        places_in(grid_.lengths, grid_.lengths, [&](Index axis, Index f) {
          return f > 0 && grid_.works_along(axis) ? grid_.lengths[axis] - f : f;
        });
    std::vector<Index> conjugates(size());
    for (Index k = 0; k < size(); ++k) conjugates[k] = row_at[opposite(places_(k))];
    return conjugates;
  }

  /// Where the frequencies differ along an axis that is not transformed, each counts as often as it
  /// does at most.
  FourierGram fourier_gram(Shape input) const override {
    RealMatrix counts = RealMatrix::Zero(input.rows, input.cols);
    for (const Index place : places_) counts(place) += 1;
    FourierGram gram{{}, FourierGram::Match::exact, grid_.block()};
    for (const Index axis : varying_axes(counts, grid_.lengths)) {
      if (grid_.works_along(axis)) continue;
      gram.match = FourierGram::Match::upper_bound;
      const auto [inner, length, outer] = axis_layout(grid_.lengths, axis);
      for (Index n = 0; n < outer; ++n) {
        auto block = RealMatrix::Map(counts.data() + n * inner * length, inner, length);
        block.colwise() = RealVector(block.rowwise().maxCoeff());
      }
    }
    gram.response = counts.leftCols(cells_in(gram.lengths) / input.rows);
    return gram;
  }

 private:
  PartialFourier(const Parameters& parameters, FourierSamples samples)
      : LinearOperator(samples.shape, samples.measurements(parameters)),
        grid_(std::move(samples.grid)),
        places_(std::move(samples.places)),
        measured_(Axes{samples.measured}.matrix()) {
    for (const Index axis : grid_.along) points_ *= grid_.lengths[axis];
  }

  Matrix<Complex> transformed(Matrix<Complex> x, bool adjoint) const {
    for (const Index axis : grid_.along) fft_along(x, axis_layout(grid_.lengths, axis), adjoint);
    return x;
  }

  Vector<Complex> do_apply(const Matrix<Complex>& x) const override {
    const Matrix<Complex> spectrum = transformed(x, false);
    const double scale = 1 / std::sqrt(points_);
    Vector<Complex> y(size());
    for (Index k = 0; k < size(); ++k) y(k) = scale * spectrum(places_(k));
    return y;
  }

  Matrix<Complex> do_adjoint(const Vector<Complex>& z) const override {
    Matrix<Complex> spectrum = Matrix<Complex>::Zero(shape().rows, shape().cols);
    const double scale = 1 / std::sqrt(points_);
    for (Index k = 0; k < size(); ++k) spectrum(places_(k)) += scale * z(k);
    return transformed(std::move(spectrum), true);
  }

  FilterGrid grid_;
  Vector<Index> places_;
  Shape measured_;
  /// Of one transform.
  Index points_ = 1;
};

void draw_partial_fourier(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set("rows", size.shape.rows);
  instance.set("cols", size.shape.cols);
  instance.set_distinct_rows("frequencies", {size.shape.rows, size.shape.cols});
  instance.measure("measurements", {size.measurements, 1});
}

}  // namespace

IRLS_PLUGIN(plugins) {
  const Range length = Range::at_least(1).up_to(1e9);
  plugins.add<PartialFourier>(
      {.name = "partial-fourier",
       .summary =
           "Some coefficients of the unitary Fourier transform, fftn(X, axes=axes, norm='ortho').",
       .parameters =
           {{.name = "rows",
             .type = Parameter::Type::integer,
             .range = length,
             .optional = true,
             .help = "The rows of X, if the config has no `shape`."},
            {.name = "cols",
             .type = Parameter::Type::integer,
             .range = length,
             .fallback = 1,
             .help = "The columns of X."},
            {.name = "frequencies",
             .type = Parameter::Type::array,
             .help = "Indices into the transform, with m rows and a column for each of `axes`, or "
                     "else for each axis of X. They count from 0, and may be negative."},
            {.name = "measurements",
             .type = Parameter::Type::array,
             .help = "The m measured values y. The axes that `frequencies` has no column for come "
                     "first, as in coils × m."},
            axes_parameter()},
       .random_instances = {.draw = draw_partial_fourier,
                            .numbers_each = [](Shape) { return 1.0; },
                            .count = RandomInstances::Count::at_most_size}});
}
