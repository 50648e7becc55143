#include "irls/kit/grid.hpp"
#include "irls/kit/planes.hpp"
#include "irls/kit/sparse_transform.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Difference final : public SparseTransform<S>,
                         public HasFourierGram,
                         public HasCosineGram,
                         public TakesDifferences {
 public:
  explicit Difference(const Parameters& parameters)
      : order_(parameters.integer("order")),
        choice_(parameters, parameters.axes(), {parameters.integer("axis")}) {
    if (parameters.has("axes") && parameters.integer("axis") != 0)
      parameters.reject("axes", "takes the place of `axis`; give one of them");
  }

  Shape output_shape(Shape input) const override {
    const FilterGrid grid = choice_.grid(input);
    Index count = 0;
    for (const Index axis : grid.along) {
      const Index length = grid.lengths[axis];
      if (length <= order_) {
        throw Error("of order {} needs more than {} entries along its `axis`, and X is {}", order_,
                    order_, choice_.axes().of(input).text());
      }
      count += input.size() / length * (length - order_);
    }
    if (grid.along.size() > 1) return {count, 1};
    const Index rows = input.rows - (grid.works_along(0) ? order_ : 0);
    return {rows, count / rows};
  }

  Axes output_axes(Shape input) const override {
    const FilterGrid grid = choice_.grid(input);
    Axes axes = choice_.axes();
    if (axes.empty() || grid.along.size() > 1) return {};
    axes.lengths[stored_axis(grid.along.front(), axes.count())] -= order_;
    return axes;
  }

  FourierGram fourier_gram(Shape input) const override {
    return gram(input, difference_response, FourierGram::Match::upper_bound);
  }

  FourierGram cosine_gram(Shape input) const override {
    return gram(input, cosine_difference_response,
                order_ == 1 ? FourierGram::Match::exact : FourierGram::Match::upper_bound);
  }

  std::optional<Axis> lines(Shape input) const override {
    const FilterGrid grid = choice_.grid(input);
    if (order_ > 1 || grid.along.size() > 1) return std::nullopt;
    if (grid.works_along(0)) return Axis::columns;
    if (grid.lengths[grid.along.front()] == input.cols) return Axis::rows;
    return std::nullopt;
  }

 private:
  FourierGram gram(Shape input, RealVector (*first_order)(Index), FourierGram::Match match) const {
    const auto line = [&](Index length) {
      const RealVector first = first_order(length);
      RealVector power = first;
      for (Index k = 1; k < order_; ++k) power.array() *= first.array();
      return power;
    };
    return choice_.grid(input).summed_gram(line, match);
  }

  typename SparseMatrix<S>::Entries entries(Shape input) const override {
    const FilterGrid grid = choice_.grid(input);
    typename SparseMatrix<S>::Entries all;
    all.reserve(output_shape(input).size() * (order_ + 1));
    Index place = 0;
    for (const Index axis : grid.along) {
      const auto [inner, length, outer] = axis_layout(grid.lengths, axis);
      const Index run = inner * (length - order_);
      for (Index n = 0; n < run * outer; ++n, ++place) {
        const Index first = n % run + n / run * inner * length;
        double binomial = order_ % 2 == 0 ? 1 : -1;
        for (Index k = 0; k <= order_; ++k) {
          all.emplace_back(place, first + k * inner, binomial);
          binomial = binomial * (k - order_) / (k + 1);
        }
      }
    }
    return all;
  }

  Index order_;
  AxisChoice choice_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Difference>(
      {.name = "difference",
       .summary =
           "Differences of neighbours, as numpy.diff takes them. With `entry-lp` it gives the "
           "fused Lasso and trend filtering.",
       .parameters = {
           {.name = "order",
            .type = Parameter::Type::integer,
            .range = Range::at_least(1).up_to(8),
            .fallback = 1,
            .help = "1 favours steps, 2 straight pieces, and 3 pieces of parabolas."},
           {.name = "axis",
            .type = Parameter::Type::integer,
            .fallback = 0,
            .help = "Counted from 0 or back from −1. In a matrix, 0 goes down the columns."},
           {.name = "axes",
            .type = Parameter::Type::integers,
            .optional = true,
            .help = "Several axes in place of one. The differences along each then follow one "
                    "another in a single column."}}});
}
