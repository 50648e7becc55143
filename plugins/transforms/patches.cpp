#include "irls/kit/patch_layout.hpp"
#include "irls/kit/planes.hpp"
#include "irls/kit/sparse_transform.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Patches final : public SparseTransform<S>, public TakesPatches {
 public:
  explicit Patches(const Parameters& parameters)
      : side_(parameters.integer("side")),
        stride_(parameters.integer("stride")),
        channels_(channels_of(parameters)) {
    const Axes& axes = parameters.axes();
    if (axes.count() < 3) return;
    if (axes.count() > 3 || axes.colour.value_or(2) != 2 || axes.lengths[2] > 4)
      throw Error("'patches' takes an array only if it is an image, with its colours last");
    channels_ = pixel_step_ = axes.lengths[2];
  }

  Index side() const override { return stride_ == 1 ? side_ : 0; }
  Index channels() const override { return channels_; }

  Shape output_shape(Shape input) const override {
    const Shape plane = plane_of(input, channels_);
    if (side_ > plane.shorter()) {
      throw Error("has `side` = {}, which is more than the image of {} x {} has", side_, plane.rows,
                  plane.cols);
    }
    return {corners(plane.rows) * corners(plane.cols), channels_ * side_ * side_};
  }

 private:
  Index corners(Index length) const { return (length - side_ + stride_ - 1) / stride_ + 1; }
  /// The last patch ends at the edge, even if the stride does not lead there.
  Index corner(Index n, Index length) const { return std::min(n * stride_, length - side_); }

  typename SparseMatrix<S>::Entries entries(Shape input) const override {
    const Shape plane = plane_of(input, channels_);
    const Shape output = output_shape(input);
    const Index down = corners(plane.rows);
    const Index column_step = pixel_step_ * plane.rows;
    const Index channel_step = pixel_step_ > 1 ? plane.rows : plane.size();
    typename SparseMatrix<S>::Entries all;
    all.reserve(output.size());
    for (Index k = 0; k < output.cols; ++k) {
      const Index offset =
          k % side_ + k / side_ % side_ * column_step + k / side_ / side_ * channel_step;
      for (Index patch = 0; patch < output.rows; ++patch) {
        const Index first =
            corner(patch % down, plane.rows) + corner(patch / down, plane.cols) * column_step;
        all.emplace_back(patch + k * output.rows, first + offset, 1);
      }
    }
    return all;
  }

  Index side_;
  Index stride_;
  Index channels_;
  /// The columns of X from one pixel to the next.
  Index pixel_step_ = 1;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Patches>(
      {.name = "patches",
       .summary = "A row for each square patch of an image, with its pixels in every channel.",
       .parameters = {{.name = "side",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1).up_to(64),
                       .fallback = 6,
                       .help = "The side of a patch, in pixels."},
                      {.name = "stride",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1).up_to(1e6),
                       .fallback = 1,
                       .help = "The distance between neighbouring patches."},
                      channels_parameter()}});
}
