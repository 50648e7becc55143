#include "app/report/slices.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "app/report/pictures.hpp"
#include "job/compound/tiling.hpp"
#include "job/estimate.hpp"

namespace irls {
namespace {

/// A plane of an array, with any colours side by side.
class Slice {
 public:
  Slice(const Axes& axes, Index down, Index across)
      : axes_(axes), down_(down), across_(across), window_{{}, axes} {
    for (Index k = 0; k < axes.count(); ++k) {
      const bool is_whole = k == down || k == across || (k == axes.colour && axes.lengths[k] == 3);
      window_.corner.push_back(is_whole ? 0 : axes.lengths[k] / 2);
      if (!is_whole) window_.axes.lengths[k] = 1;
      places_.push_back(is_whole ? ":" : std::to_string(window_.corner[k]));
    }
    channels = window_.axes.size() / axes.lengths[down] / axes.lengths[across];
    columns_ = window_.columns_in(axes);
  }

  /// As NumPy indexes it.
  std::string name() const { return fmt::format("[{}]", fmt::join(places_, ", ")); }

  RealMatrix of(const MatrixSource& matrix) const {
    RealMatrix plane = blank();
    for (Index row = 0; row < window_.axes.lengths[0]; ++row) {
      const Numbers line = matrix.rows(window_.corner[0] + row, 1);
      for (Index n = 0; n < std::ssize(columns_); ++n) put(plane, row, n, line, columns_[n]);
    }
    return plane;
  }

  RealMatrix of(const Observations& data) const {
    RealMatrix plane = blank();
    std::vector<Index> own(data.shape.cols, -1);
    for (Index n = 0; n < std::ssize(columns_); ++n) own[columns_[n]] = n;
    for (Index k = 0; k < data.cells.size(); ++k) {
      const Index row = data.cells.row[k] - window_.corner[0];
      if (own[data.cells.col[k]] >= 0 && row >= 0 && row < window_.axes.lengths[0])
        put(plane, row, own[data.cells.col[k]], data.values, k);
    }
    return plane;
  }

  Index channels = 1;

 private:
  RealMatrix blank() const {
    return RealMatrix::Constant(axes_.lengths[down_], channels * axes_.lengths[across_], NAN);
  }

  void put(RealMatrix& plane, Index row, Index col, const Numbers& values, Index k) const {
    const auto at = [&](Index axis) {
      return window_.axes.along(axis).position(row + col * window_.axes.lengths[0]);
    };
    const Index channel = channels > 1 ? at(axes_.colour.value_or(0)) : 0;
    plane(at(down_), at(across_) + channel * axes_.lengths[across_]) =
        values.is_complex() ? std::abs(values.at<Complex>(k)) : values.real[k];
  }

  const Axes& axes_;
  Index down_;
  Index across_;
  Window window_;
  std::vector<Index> columns_;
  std::vector<std::string> places_;
};

std::string figures_of(const Slice& slice, const Job& job, const MatrixSource& result) {
  MatrixFile given{.kind = DataKind::image, .channels = slice.channels};
  const RealMatrix after = slice.of(result);
  given.observed = std::make_shared<Observations>(
      job.source ? known_cells(slice.of(*job.source->observed)) : known_cells(after));
  const Pictures pictures =
      draw_pictures(*make_estimate(Iterate<double>(after), {}), &given, nullptr);
  const double aspect = std::clamp(1.0 * pictures.size.cols / pictures.size.rows, 0.75, 6.0);
  const bool has_holes = given.observed->cells.size() < after.size();
  const std::string before = has_holes ? " before, with holes in orange" : " before";
  return fmt::format(
      R"(<div class="row" style="flex-basis: 100%">{}{}</div>)",
      picture_figure(job.source ? pictures.before : "", slice.name() + before, aspect),
      picture_figure(pictures.after, slice.name() + (job.source ? " after" : ""), aspect));
}

}  // namespace

std::string slice_figures(const Job& job, const MatrixSource& result) {
  std::vector<Index> order(job.axes.count());
  std::iota(order.begin(), order.end(), 0);
  if (job.axes.colour) std::erase(order, *job.axes.colour);
  std::ranges::stable_sort(order, std::greater(), [&](Index k) { return job.axes.lengths[k]; });
  order.resize(std::min<std::size_t>(order.size(), 3));
  std::ranges::sort(order, std::greater());
  std::string html;
  for (std::size_t n = 1; n < order.size(); ++n) {
    for (std::size_t m = 0; m < n; ++m)
      html += figures_of(Slice(job.axes, order[n], order[m]), job, result);
  }
  return html;
}

}  // namespace irls
