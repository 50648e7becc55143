#include "irls/base/parallel.hpp"
#include "irls/kit/fourier.hpp"
#include "irls/kit/grid.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/sparse.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"

#include <mutex>

namespace {

using namespace irls;

/// Where the entries of a product come from.
template <Scalar S>
struct Broadcast {
  Shape input;
  Shape output;
  /// The entry of X for an entry of the product is at step · row + starts(column). The step is 0
  /// or 1.
  Index step = 0;
  Vector<Index> starts;
  /// They have the rows of the product. Its column j takes their column columns(j).
  Matrix<S> factors;
  Vector<Index> columns;
};

template <Scalar S>
class Multiply final : public Transform<S>,
                       public HasFourierGram,
                       public CarriesFilters,
                       public HasSparseForm<S> {
 public:
  explicit Multiply(const Parameters& parameters)
      : axes_(parameters.axes()), factors_(parameters.array("by")) {
    if (to_vector<S>(factors_->values).isZero(0)) parameters.reject("by", "is all zeros");
  }

  Shape output_shape(Shape input) const override { return product_axes(input).matrix(); }

  Axes output_axes(Shape input) const override {
    const Axes axes = product_axes(input);
    return axes_.empty() && axes.count() < 3 ? Axes() : axes;
  }

  /// M* M multiplies each entry by the sum of the squares of its factors.
  FourierGram fourier_gram(Shape input) const override {
    const RealMatrix sums =
        do_adjoint(do_apply(Matrix<S>::Ones(input.rows, input.cols)), input).real();
    const double largest = sums.maxCoeff();
    return {RealMatrix::Constant(1, 1, largest), sums.minCoeff() >= (1 - 1e-14) * largest
                                                     ? FourierGram::Match::exact
                                                     : FourierGram::Match::upper_bound};
  }

  /// A product spreads each frequency by the spectrum of the factors. So the response is correlated
  /// with their power spectrum.
  FourierGram filter_before(const FourierGram& filter, Shape input) const override {
    const Axes product = product_axes(input);
    const std::vector<Index> lengths = stored_lengths(product);
    std::array both{response_axes(filter), lengths};
    for (std::vector<Index>& own : both) std::erase(own, 1);
    if (std::ranges::mismatch(both[0], both[1]).in1 != both[0].end()) return {};
    const RealMatrix whole = filter.response.replicate(1, product.size() / filter.response.size());
    // Along the axes on which the filter is constant, the power is only summed.
    std::vector<Index> kept(lengths.size(), 1);
    Matrix<Complex> spectrum =
        do_apply(Matrix<S>::Ones(input.rows, input.cols)).template cast<Complex>();
    for (const Index axis : varying_axes(whole, lengths)) {
      kept[axis] = lengths[axis];
      fft_along(spectrum, axis_layout(lengths, axis));
    }
    const Vector<Index> places =
        places_in(kept, lengths, [&](Index axis, Index f) { return f % kept[axis]; });
    Matrix<Complex> power = Matrix<Complex>::Zero(cells_in(kept), 1);
    Matrix<Complex> spread(power.size(), 1);
    for (Index k = 0; k < places.size(); ++k) {
      power(places(k)) += std::norm(spectrum(k));
      spread(places(k)) = whole(k);
    }
    for (Index axis = 0; axis < product.count(); ++axis) fft_along(power, axis_layout(kept, axis));
    spread = FourierFilter<Complex>(power.conjugate() / (1.0 * power.size() * input.size()),
                                    kept)(spread);
    // Along an axis that X is repeated on, it has only the frequency 0.
    const Axes x = input_axes(input);
    FourierGram gram{RealMatrix(input.rows, input.cols), FourierGram::Match::roughly,
                     stored_lengths(x)};
    const Vector<Index> own = sums_over_axes<Index>(gram.lengths, [&](Index axis, Index f) {
      return f * product.along(stored_axis(axis, x.count()) + product.count() - x.count()).inner;
    });
    for (Index k = 0; k < own.size(); ++k)
      gram.response(k) = std::max(spread(places(own(k))).real(), 0.0);
    return gram;
  }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    const auto spread = broadcast(input);
    typename SparseMatrix<S>::Entries entries;
    for (Index j = 0; j < spread->output.cols; ++j) {
      for (Index i = 0; i < spread->output.rows; ++i) {
        entries.emplace_back(i + j * spread->output.rows, spread->starts(j) + i * spread->step,
                             spread->factors(i, spread->columns(j)));
      }
    }
    return std::make_shared<SparseMatrix<S>>(Shape{spread->output.size(), input.size()}, entries);
  }

 private:
  /// One column is a vector, unless the factors are a column too.
  Axes input_axes(Shape input) const {
    const std::vector<Index>& own = factors_->shape;
    if (axes_.empty() && input.cols == 1 && !own.empty() && own.back() > 1) return {{input.rows}};
    return axes_.of(input);
  }

  static std::vector<Index> stored_lengths(Axes axes) {
    std::reverse(axes.lengths.begin() + 1, axes.lengths.end());
    return std::move(axes.lengths);
  }

  static std::vector<Index> padded(std::vector<Index> lengths, std::size_t count) {
    lengths.insert(lengths.begin(), std::max(count, lengths.size()) - lengths.size(), 1);
    return lengths;
  }

  Axes product_axes(Shape input) const {
    const Axes x = input_axes(input);
    Axes product{padded(x.lengths, factors_->shape.size())};
    if (x.colour) product.colour = *x.colour + product.count() - x.count();
    const std::vector<Index> own = padded(factors_->shape, product.lengths.size());
    double cells = 1;
    for (Index axis = 0; axis < product.count(); ++axis) {
      Index& length = product.lengths[axis];
      if (length != own[axis] && std::min(length, own[axis]) != 1) {
        throw Error("cannot broadcast `by`, an array of {}, with an X of {}",
                    Axes{factors_->shape}.text(), x.text());
      }
      length = std::max(length, own[axis]);
      cells *= length;
    }
    constexpr double most_cells = 2e9;
    if (cells > most_cells)
      throw Error("would make an array of {}, above 2e9 cells", product.text());
    return product;
  }

  std::shared_ptr<const Broadcast<S>> broadcast(Shape input) const {
    if (const std::lock_guard lock(mutex_); kept_ && kept_->input == input) return kept_;
    const Axes product = product_axes(input);
    const Axes x = input_axes(input);
    const Index count = product.count();
    const std::vector<Index> own = padded(factors_->shape, count);
    const auto x_stride = [&](Index axis) -> Index {
      axis -= count - x.count();
      return axis >= 0 && x.lengths[axis] > 1 ? x.along(axis).inner : 0;
    };
    // The axes that count the columns, the last one first.
    const std::vector<Index> later(product.lengths.rbegin(), product.lengths.rend() - 1);
    const std::vector<Index> own_later(own.rbegin(), own.rend() - 1);
    Broadcast<S> spread{input, product.matrix(), x_stride(0)};
    spread.starts = sums_over_axes<Index>(
        later, [&](Index axis, Index at) { return at * x_stride(count - 1 - axis); });
    spread.columns =
        places_in(own_later, later, [&](Index axis, Index at) { return at % own_later[axis]; });
    spread.factors = to_matrix<S>(factors_->values, Axes{own}.matrix())
                         .replicate(spread.output.rows / own.front(), 1);
    const std::lock_guard lock(mutex_);
    return kept_ = std::make_shared<const Broadcast<S>>(std::move(spread));
  }

  Matrix<S> do_apply(const Matrix<S>& x) const override {
    const auto spread = broadcast({x.rows(), x.cols()});
    Matrix<S> z(spread->output.rows, spread->output.cols);
    parallel_for(z.cols(), grain_for(8.0 * z.rows()), [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        const auto factors = spread->factors.col(spread->columns(j));
        const S* const first = x.data() + spread->starts(j);
        if (spread->step == 0) {
          z.col(j) = factors * *first;
        } else {
          z.col(j) = factors.cwiseProduct(Vector<S>::Map(first, z.rows()));
        }
      }
    });
    return z;
  }

  /// Several columns may add to one entry, so it takes one thread.
  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    const auto spread = broadcast(input);
    Matrix<S> x = Matrix<S>::Zero(input.rows, input.cols);
    for (Index j = 0; j < z.cols(); ++j) {
      const auto products =
          spread->factors.col(spread->columns(j)).conjugate().cwiseProduct(z.col(j));
      S* const first = x.data() + spread->starts(j);
      if (spread->step == 0) {
        *first += products.sum();
      } else {
        Vector<S>::Map(first, z.rows()) += products;
      }
    }
    return x;
  }

  Axes axes_;
  std::shared_ptr<const Array> factors_;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Broadcast<S>> kept_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Multiply>(
      {.name = "multiply",
       .summary = "X times a fixed array, entry by entry, with NumPy's broadcasting. Coil maps "
                  "with one more axis than X give an image for each coil.",
       .parameters = {{.name = "by",
                       .type = Parameter::Type::array,
                       .help = "The real or complex factors."}}});
}
