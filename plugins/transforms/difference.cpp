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
      : order_(parameters.integer("order")), down_(parameters.integer("axis") == 0) {}

  Shape output_shape(Shape input) const override {
    if (const Index length = down_ ? input.rows : input.cols; length <= order_) {
      throw Error("of order {} needs more than {} {} for its `axis`, and X is {} x {}", order_,
                  order_, down_ ? "rows" : "columns", input.rows, input.cols);
    }
    return down_ ? Shape{input.rows - order_, input.cols} : Shape{input.rows, input.cols - order_};
  }

  FourierGram fourier_gram(Shape input) const override {
    return {spread(difference_response(down_ ? input.rows : input.cols), input),
            FourierGram::Match::upper_bound};
  }

  FourierGram cosine_gram(Shape input) const override {
    return {spread(cosine_difference_response(down_ ? input.rows : input.cols), input),
            order_ == 1 ? FourierGram::Match::exact : FourierGram::Match::upper_bound};
  }

  std::optional<Axis> lines(Shape /*input*/) const override {
    return order_ == 1 ? std::optional(down_ ? Axis::columns : Axis::rows) : std::nullopt;
  }

 private:
  RealMatrix spread(const RealVector& first_order, Shape input) const {
    RealVector line = first_order;
    for (Index k = 1; k < order_; ++k) line.array() *= first_order.array();
    return down_ ? RealMatrix(line) : RealMatrix(line.transpose().replicate(input.rows, 1));
  }

  typename SparseMatrix<S>::Entries entries(Shape input) const override {
    const Shape output = output_shape(input);
    typename SparseMatrix<S>::Entries all;
    all.reserve(output.size() * (order_ + 1));
    for (Index place = 0; place < output.size(); ++place) {
      const Index first = place % output.rows + place / output.rows * input.rows;
      double binomial = order_ % 2 == 0 ? 1 : -1;
      for (Index k = 0; k <= order_; ++k) {
        all.emplace_back(place, first + k * (down_ ? 1 : input.rows), binomial);
        binomial = binomial * (k - order_) / (k + 1);
      }
    }
    return all;
  }

  Index order_;
  bool down_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Difference>(
      {.name = "difference",
       .summary =
           "Differences of neighbours, as numpy.diff takes them. With `entry-lp` it gives the "
           "fused Lasso and trend filtering.",
       .parameters = {{.name = "order",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1).up_to(8),
                       .fallback = 1,
                       .help = "1 favours steps, 2 straight pieces, and 3 pieces of parabolas."},
                      {.name = "axis",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(0).up_to(1),
                       .fallback = 0,
                       .help = "0 goes down the columns, and 1 along the rows."}}});
}
