#include "app/report/pictures.hpp"

#include <boost/beast/core/detail/base64.hpp>

#include <algorithm>
#include <cmath>

namespace irls {
namespace {

constexpr Index longest_side = 600;

double shown(const Numbers& values, Index k) {
  return values.is_complex() ? std::abs(values.at<Complex>(k)) : values.real[k];
}

/// Pixels row by row. NaN is a hole.
using Raster = std::vector<double>;

/// The line that a pixel shows, when `count` lines share `pixels` pixels.
Index line_of(Index pixel, Index count, Index pixels) {
  return (pixel * count + pixels - 1) / pixels;
}

Raster raster_of(const MatrixSource& matrix, Shape size) {
  Raster raster;
  for (Index y = 0; y < size.rows; ++y) {
    const Numbers row = matrix.rows(line_of(y, matrix.shape().rows, size.rows), 1);
    for (Index x = 0; x < size.cols; ++x)
      raster.push_back(shown(row, line_of(x, row.size(), size.cols)));
  }
  return raster;
}

Raster raster_of(const Observations& data, Shape size) {
  Raster raster(size.size(), NAN);
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Index y = data.cells.row[k] * size.rows / data.shape.rows;
    const Index x = data.cells.col[k] * size.cols / data.shape.cols;
    if (line_of(y, data.shape.rows, size.rows) == data.cells.row[k] &&
        line_of(x, data.shape.cols, size.cols) == data.cells.col[k]) {
      raster[y * size.cols + x] = shown(data.values, k);
    }
  }
  return raster;
}

/// The values that are black and white, for each column of pixels.
std::vector<Bounds> grey_ranges(const Raster& raster, Index width, bool by_column) {
  std::vector<Bounds> ranges(by_column ? width : 1, {HUGE_VAL, -HUGE_VAL});
  for (std::size_t n = 0; n < raster.size(); ++n) {
    Bounds& range = ranges[n % ranges.size()];
    range = {std::min(range.low, raster[n]), std::max(range.high, raster[n])};
  }
  return ranges;
}

std::string data_url(const Raster& raster, Shape size, const std::vector<Bounds>& ranges) {
  std::vector<std::uint8_t> rgb;
  for (std::size_t n = 0; n < raster.size(); ++n) {
    const auto [low, high] = ranges[n % ranges.size()];
    if (std::isnan(raster[n])) {
      rgb.insert(rgb.end(), {213, 94, 0});
    } else {
      rgb.insert(
          rgb.end(), 3,
          static_cast<std::uint8_t>(
              high > low ? 255 * std::clamp((raster[n] - low) / (high - low), 0.0, 1.0) : 128));
    }
  }
  namespace base64 = boost::beast::detail::base64;
  const std::string png = encode_png(rgb, size);
  std::string text(base64::encoded_size(png.size()), '\0');
  base64::encode(text.data(), png.data(), png.size());
  return "data:image/png;base64," + text;
}

}  // namespace

Pictures draw_pictures(const MatrixSource& result, const MatrixFile* source) {
  const Shape size{std::min(result.shape().rows, longest_side),
                   std::min(result.shape().cols, longest_side)};
  const Raster after = raster_of(result, size);
  const std::vector<Bounds> ranges =
      grey_ranges(after, size.cols, source && source->kind == DataKind::table);
  return {source ? data_url(raster_of(*source->observed, size), size, ranges) : "",
          data_url(after, size, ranges), size};
}

}  // namespace irls
