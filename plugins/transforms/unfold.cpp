#include "irls/kit/sparse_transform.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Unfold final : public SparseTransform<S> {
 public:
  explicit Unfold(const Parameters& parameters)
      : axes_(parameters.axes()), axis_(parameters.integer("axis")) {
    const Index count = axes_.empty() ? 2 : axes_.count();
    if (axis_ < -count || axis_ >= count)
      parameters.reject("axis", fmt::format("must be from {} to {}, since X has {} axes", -count,
                                            count - 1, count));
    axis_ = (axis_ + count) % count;
  }

  Shape output_shape(Shape input) const override {
    const Index length = axes_.of(input).lengths[axis_];
    return {length, input.size() / length};
  }

 private:
  typename SparseMatrix<S>::Entries entries(Shape input) const override {
    const Axes axes = axes_.of(input);
    const Index length = axes.lengths[axis_];
    Index later = 1;
    for (Index k = axis_ + 1; k < axes.count(); ++k) later *= axes.lengths[k];
    typename SparseMatrix<S>::Entries all;
    all.reserve(input.size());
    // n counts the cells in NumPy's order.
    for (Index n = 0; n < input.size(); ++n) {
      const Index line = n / later / length * later + n % later;
      all.emplace_back(n / later % length + line * length,
                       n / input.cols + n % input.cols * input.rows, 1);
    }
    return all;
  }

  Axes axes_;
  Index axis_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Unfold>(
      {.name = "unfold",
       .summary = "A row for each slice of an array along one axis: NumPy's moveaxis(x, axis, "
                  "0).reshape(n, -1). Its rank is the array's rank along that axis.",
       .parameters = {{.name = "axis",
                       .type = Parameter::Type::integer,
                       .help = "Counted from 0, or back from −1."}}});
}
