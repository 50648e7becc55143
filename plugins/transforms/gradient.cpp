#include "irls/base/parallel.hpp"
#include "irls/kit/grid.hpp"
#include "irls/kit/planes.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

namespace {

using namespace irls;

/// The pixels of one channel, as lines along the first axis in storage. The other axes go from line
/// to line. Axes of length 1 are left out.
struct PixelGrid {
  struct Axis {
    Index length;
    /// In lines, or 0 along a line.
    Index stride;
  };

  PixelGrid(FilterGrid grid, bool wraps) : periodic(wraps) {
    const Index colour = grid.colour.value_or(-1);
    if (grid.works_along(colour)) throw Error("cannot work along the colour axis");
    if (colour >= 0) {
      colours = axis_layout(grid.lengths, colour);
      grid.lengths[colour] = 1;
    }
    const auto first = std::ranges::find_if(grid.lengths, [](Index length) { return length > 1; });
    height = first == grid.lengths.end() ? 1 : *first;
    lines = cells_in(grid.lengths) / height;
    for (const Index axis : grid.along) {
      const AxisLayout own = axis_layout(grid.lengths, axis);
      if (own.length > 1) axes.push_back({own.length, own.inner / height});
    }
    if (axes.empty()) throw Error("needs at least two pixels");
  }

  Index channels() const { return colours.length; }
  /// Whether the channels are mixed in X, and not one after another.
  bool is_interleaved() const { return colours.length > 1 && colours.outer > 1; }
  Index place_of(Index channel, Index pixel) const {
    return channels() > 1 ? line_start(colours, pixel) + channel * colours.inner : pixel;
  }

  /// X with its channels one after another, or the way back.
  template <Scalar S>
  Matrix<S> sorted(const Matrix<S>& x, bool back) const {
    Matrix<S> result(x.rows(), x.cols());
    for (Index block = 0; block < colours.outer; ++block) {
      for (Index channel = 0; channel < channels(); ++channel) {
        const Index mixed = (block * channels() + channel) * colours.inner;
        const Index apart = channel * pixels() + block * colours.inner;
        std::copy_n(x.data() + (back ? apart : mixed), colours.inner,
                    result.data() + (back ? mixed : apart));
      }
    }
    return result;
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
  AxisLayout colours;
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
      : choice_(parameters), periodic_(parameters.text("boundary") == "periodic") {}

  Shape output_shape(Shape input) const override {
    const PixelGrid grid = grid_of(input);
    return {grid.pixels(), grid.channels() * std::ssize(grid.axes)};
  }

  Matrix<S> weighted_gram(const Matrix<S>& x, const DiagonalForm& form) const override {
    const PixelGrid grid = grid_of({x.rows(), x.cols()});
    if (!grid.is_interleaved()) return weighted_flows(grid, x, form);
    return grid.sorted(weighted_flows(grid, grid.sorted(x, false), form), true);
  }

  FourierGram fourier_gram(Shape input) const override {
    return choice_.grid(input).summed_gram(
        difference_response,
        periodic_ ? FourierGram::Match::exact : FourierGram::Match::upper_bound);
  }

  std::optional<Axis> lines(Shape input) const override {
    if (periodic_ || input.shorter() > 1 || grid_of(input).height != input.size())
      return std::nullopt;
    return input.cols == 1 ? Axis::columns : Axis::rows;
  }

  FourierGram cosine_gram(Shape input) const override {
    if (periodic_) return {};
    return choice_.grid(input).summed_gram(cosine_difference_response, FourierGram::Match::exact);
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    const PixelGrid grid = grid_of(input);
    typename SparseMatrix<S>::Entries entries;
    const Index axes = std::ssize(grid.axes);
    for (Index place = 0; place < grid.channels() * axes * grid.pixels(); ++place) {
      const Index pixel = place % grid.pixels();
      const Index channel = place / grid.pixels() / axes;
      const Index next = next_pixel(grid, pixel, grid.axes[place / grid.pixels() % axes]);
      if (next == pixel) continue;
      entries.emplace_back(place, grid.place_of(channel, next), 1);
      entries.emplace_back(place, grid.place_of(channel, pixel), -1);
    }
    return std::make_shared<SparseMatrix<S>>(Shape{output_shape(input).size(), input.size()},
                                             entries);
  }

 private:
  PixelGrid grid_of(Shape input) const { return {choice_.grid(input), periodic_}; }

  /// It and the next two functions have the channels of X one after another.
  Matrix<S> weighted_flows(const PixelGrid& grid, const Matrix<S>& x,
                           const DiagonalForm& form) const {
    const Index n = grid.height;
    const Index axes = std::ssize(grid.axes);
    const Index per_column = form.structure == Structure::entries ? grid.pixels() : 0;
    Matrix<S> result(x.rows(), x.cols());
    for_each_line(grid, [&](Index channel, Index line) {
      const auto column = [&](Index at) { return x.data() + (channel * grid.lines + at) * n; };
      S* const out = result.data() + (channel * grid.lines + line) * n;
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

  Matrix<S> differences(const PixelGrid& grid, const Matrix<S>& planes) const {
    const Index n = grid.height;
    const auto x = Matrix<S>::Map(planes.data(), n, planes.size() / n);
    Matrix<S> z(grid.pixels(), grid.channels() * grid.axes.size());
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

  Matrix<S> divergence(const PixelGrid& grid, const Matrix<S>& z, Shape input) const {
    const Index n = grid.height;
    Matrix<S> x(input.rows, input.cols);
    for_each_line(grid, [&](Index channel, Index line) {
      auto out = Vector<S>::Map(x.data() + (channel * grid.lines + line) * n, n);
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
        out.tail(n - 1) += flow(line).head(n - 1);
        out.head(used) -= flow(line).head(used);
        if (periodic_) out(0) += flow(line)(n - 1);
      }
    });
    return x;
  }

  /// Adds the weighted differences of each pixel from its two neighbours on one axis.
  static void add_flows(Index n, S* __restrict out, const S* own, const S* before,
                        const double* from_before, const S* after, const double* to_after) {
    for (Index i = 0; i < n; ++i)
      out[i] += from_before[i] * (own[i] - before[i]) + to_after[i] * (own[i] - after[i]);
  }

  void flows_along(Index n, S* out, const S* own, const double* weights) const {
    const S around = periodic_ ? weights[n - 1] * (own[0] - own[n - 1]) : S{};
    out[0] += weights[0] * (own[0] - own[1]) + around;
    out[n - 1] += weights[n - 2] * (own[n - 1] - own[n - 2]) - around;
    add_flows(n - 2, out + 1, own + 1, own, weights, own + 2, weights + 1);
  }

  Index next_pixel(const PixelGrid& grid, Index pixel, PixelGrid::Axis axis) const {
    const Index row = pixel % grid.height;
    if (axis.stride > 0) return row + grid.beside(pixel / grid.height, axis, 1) * grid.height;
    if (row + 1 < grid.height) return pixel + 1;
    return periodic_ ? pixel - row : pixel;
  }

  void for_each_line(const PixelGrid& grid, const auto& body) const {
    parallel_for(grid.channels() * grid.lines, grain_for(12.0 * grid.height),
                 [&](Index begin, Index end) {
                   for (Index n = begin; n < end; ++n) body(n / grid.lines, n % grid.lines);
                 });
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override {
    const PixelGrid grid = grid_of({x.rows(), x.cols()});
    return grid.is_interleaved() ? differences(grid, grid.sorted(x, false)) : differences(grid, x);
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    const PixelGrid grid = grid_of(input);
    if (!grid.is_interleaved()) return divergence(grid, z, input);
    return grid.sorted(divergence(grid, z, input), true);
  }

  AxisChoice choice_;
  bool periodic_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Gradient>(
      {.name = "gradient",
       .summary = "A row for each pixel, with its forward differences along its axes and in every "
                  "colour. With `row-lp` it gives total variation.",
       .parameters = {
           axes_parameter(),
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
