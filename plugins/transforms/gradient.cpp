#include "irls/base/parallel.hpp"
#include "irls/kit/planes.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

RealMatrix sums_of(const RealVector& down, const RealVector& across) {
  RealMatrix sums(down.size(), across.size());
  for (Index j = 0; j < across.size(); ++j) sums.col(j) = down.array() + across(j);
  return sums;
}

/// The pixels of one channel, as lines that run down X. Axis 0 is along a line; the others go from
/// line to line. Axes of length 1 are left out.
struct PixelGrid {
  struct Axis {
    Index length;
    /// In lines, or 0 along a line.
    Index stride;
  };

  PixelGrid(Shape input, Index channels, Index slices, bool wraps)
      : height(input.rows), lines(input.cols / channels), periodic(wraps) {
    const Index width = plane_of(input, channels * slices).cols;
    for (const Axis axis : {Axis{height, 0}, Axis{width, 1}, Axis{slices, width}}) {
      if (axis.length > 1) axes.push_back(axis);
    }
    if (axes.empty()) throw Error("needs at least two pixels");
  }

  Index pixels() const { return height * lines; }

  /// The line one step (±1) from `line`, or the line itself at an edge that does not wrap.
  Index beside(Index line, Axis axis, Index step) const {
    const Index at = line / axis.stride % axis.length;
    const bool leaves = at + step < 0 || at + step == axis.length;
    if (leaves && !periodic) return line;
    return line + axis.stride * (leaves ? -step * (axis.length - 1) : step);
  }

  Index height;
  Index lines;
  bool periodic;
  std::vector<Axis> axes;
};

template <Scalar S>
class Gradient final : public Transform<S>,
                       public WeighsInPlace<S>,
                       public HasFourierGram,
                       public HasCosineGram,
                       public TakesDifferences,
                       public HasSparseForm<S> {
 public:
  explicit Gradient(const Parameters& parameters)
      : channels_(channels_of(parameters)),
        slices_(parameters.integer("slices")),
        periodic_(parameters.text("boundary") == "periodic") {}

  Shape output_shape(Shape input) const override {
    const PixelGrid grid = grid_of(input);
    return {grid.pixels(), channels_ * std::ssize(grid.axes)};
  }

  Matrix<S> weighted_gram(const Matrix<S>& x, const DiagonalForm& form) const override {
    const PixelGrid grid = grid_of({x.rows(), x.cols()});
    const Index n = grid.height;
    const Index axes = std::ssize(grid.axes);
    const Index per_column = form.structure == Structure::entries ? grid.pixels() : 0;
    Matrix<S> result(x.rows(), x.cols());
    for_each_line(grid, [&](Index channel, Index line) {
      const auto column = [&](Index at) { return x.col(channel * grid.lines + at).data(); };
      S* const out = result.col(channel * grid.lines + line).data();
      std::fill_n(out, n, S{});
      for (Index a = 0; a < axes; ++a) {
        const double* const weights = form.weights.data() + (channel * axes + a) * per_column;
        if (const PixelGrid::Axis axis = grid.axes[a]; axis.stride > 0) {
          const Index before = grid.beside(line, axis, -1);
          add_flows(n, out, column(line), column(before), weights + before * n,
                    column(grid.beside(line, axis, 1)), weights + line * n);
        } else {
          flows_along(n, out, column(line), weights + line * n);
        }
      }
    });
    return result;
  }

  FourierGram fourier_gram(Shape input) const override {
    const Shape plane = plane_of(input, channels_ * slices_);
    RealMatrix response = sums_of(difference_response(plane.rows), difference_response(plane.cols));
    if (slices_ > 1) response.array() += 4;
    return {response, periodic_ && slices_ == 1 ? FourierGram::Match::exact
                                                : FourierGram::Match::upper_bound};
  }

  std::optional<Axis> lines(Shape input) const override {
    if (periodic_ || channels_ > 1 || input.shorter() > 1) return std::nullopt;
    return input.cols == 1 ? Axis::columns : Axis::rows;
  }

  FourierGram cosine_gram(Shape input) const override {
    if (periodic_) return {};
    const Shape plane = plane_of(input, channels_ * slices_);
    RealMatrix response =
        sums_of(cosine_difference_response(plane.rows), cosine_difference_response(plane.cols));
    if (slices_ > 1) response.array() += 4;
    return {std::move(response),
            slices_ == 1 ? FourierGram::Match::exact : FourierGram::Match::upper_bound};
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    const PixelGrid grid = grid_of(input);
    typename SparseMatrix<S>::Entries entries;
    const Index axes = std::ssize(grid.axes);
    for (Index place = 0; place < channels_ * axes * grid.pixels(); ++place) {
      const Index pixel = place % grid.pixels();
      const Index first = place / grid.pixels() / axes * grid.pixels();
      const Index next = next_pixel(grid, pixel, grid.axes[place / grid.pixels() % axes]);
      if (next == pixel) continue;
      entries.emplace_back(place, first + next, 1);
      entries.emplace_back(place, first + pixel, -1);
    }
    return std::make_shared<SparseMatrix<S>>(Shape{output_shape(input).size(), input.size()},
                                             entries);
  }

 private:
  PixelGrid grid_of(Shape input) const { return {input, channels_, slices_, periodic_}; }

  /// Adds the weighted differences of each pixel from its two neighbours on one axis.
  static void add_flows(Index n, S* __restrict out, const S* own, const S* before,
                        const double* from_before, const S* after, const double* to_after) {
    for (Index i = 0; i < n; ++i)
      out[i] += from_before[i] * (own[i] - before[i]) + to_after[i] * (own[i] - after[i]);
  }

  void flows_along(Index n, S* out, const S* own, const double* weights) const {
    const S around = periodic_ ? weights[n - 1] * (own[0] - own[n - 1]) : S{};
    out[0] = weights[0] * (own[0] - own[1]) + around;
    out[n - 1] = weights[n - 2] * (own[n - 1] - own[n - 2]) - around;
    add_flows(n - 2, out + 1, own + 1, own, weights, own + 2, weights + 1);
  }

  Index next_pixel(const PixelGrid& grid, Index pixel, PixelGrid::Axis axis) const {
    const Index row = pixel % grid.height;
    if (axis.stride > 0) return row + grid.beside(pixel / grid.height, axis, 1) * grid.height;
    if (row + 1 < grid.height) return pixel + 1;
    return periodic_ ? pixel - row : pixel;
  }

  void for_each_line(const PixelGrid& grid, const auto& body) const {
    parallel_for(channels_ * grid.lines, grain_for(12.0 * grid.height),
                 [&](Index begin, Index end) {
                   for (Index n = begin; n < end; ++n) body(n / grid.lines, n % grid.lines);
                 });
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override {
    const PixelGrid grid = grid_of({x.rows(), x.cols()});
    const Index n = grid.height;
    Matrix<S> z(grid.pixels(), channels_ * grid.axes.size());
    for_each_line(grid, [&](Index channel, Index line) {
      const auto own = x.col(channel * grid.lines + line);
      for (std::size_t a = 0; a < grid.axes.size(); ++a) {
        auto out = z.col(channel * grid.axes.size() + a).segment(line * n, n);
        if (grid.axes[a].stride > 0) {
          out = x.col(channel * grid.lines + grid.beside(line, grid.axes[a], 1)) - own;
        } else {
          out.head(n - 1) = own.tail(n - 1) - own.head(n - 1);
          out(n - 1) = periodic_ ? own(0) - own(n - 1) : S{};
        }
      }
    });
    return z;
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    const PixelGrid grid = grid_of(input);
    const Index n = grid.height;
    Matrix<S> x(input.rows, input.cols);
    for_each_line(grid, [&](Index channel, Index line) {
      auto out = x.col(channel * grid.lines + line);
      out.setZero();
      for (std::size_t a = 0; a < grid.axes.size(); ++a) {
        const auto flow = [&](Index at) {
          return z.col(channel * grid.axes.size() + a).segment(at * n, n);
        };
        if (const PixelGrid::Axis axis = grid.axes[a]; axis.stride > 0) {
          if (grid.beside(line, axis, 1) != line) out -= flow(line);
          if (const Index before = grid.beside(line, axis, -1); before != line) out += flow(before);
          continue;
        }
        const Index used = periodic_ ? n : n - 1;
        out.tail(n - 1) = flow(line).head(n - 1);
        out.head(used) -= flow(line).head(used);
        if (periodic_) out(0) += flow(line)(n - 1);
      }
    });
    return x;
  }

  Index channels_;
  Index slices_;
  bool periodic_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Gradient>(
      {.name = "gradient",
       .summary =
           "A row for each pixel, with its forward differences along every axis and in every "
           "channel. With `row-lp` it gives total variation.",
       .parameters = {
           channels_parameter(),
           {.name = "slices",
            .type = Parameter::Type::integer,
            .range = Range::at_least(1).up_to(1e6),
            .fallback = 1,
            .help = "For a volume, the slices that stand side by side in each channel."},
           {.name = "boundary",
            .type = Parameter::Type::text,
            .choices = {"free", "periodic"},
            .fallback = "free",
            .help = "Whether the last pixel has no difference, or one with the first."}}});
}
