#include "app/report/pictures.hpp"

#include <fmt/format.h>
#include <boost/beast/core/detail/base64.hpp>

#include <algorithm>
#include <array>
#include <cmath>

namespace irls {
namespace {

constexpr Index longest_side = 600;

double shown(const Numbers& values, Index k) {
  return values.is_complex() ? std::abs(values.at<Complex>(k)) : values.real[k];
}

/// Pixels row by row, each with a value for every channel. NaN is a hole.
using Raster = std::vector<double>;

/// The line that a pixel shows, when `count` lines share `pixels` pixels.
Index line_of(Index pixel, Index count, Index pixels) {
  return (pixel * count + pixels - 1) / pixels;
}

Raster raster_of(const MatrixSource& matrix, Shape size, Index channels) {
  const Index width = matrix.shape().cols / channels;
  Raster raster;
  for (Index y = 0; y < size.rows; ++y) {
    const Numbers row = matrix.rows(line_of(y, matrix.shape().rows, size.rows), 1);
    for (Index n = 0; n < size.cols * channels; ++n)
      raster.push_back(shown(row, line_of(n / channels, width, size.cols) + n % channels * width));
  }
  return raster;
}

Raster raster_of(const Observations& data, Shape size, Index channels) {
  const Index width = data.shape.cols / channels;
  Raster raster(size.size() * channels, NAN);
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Index col = data.cells.col[k] % width;
    const Index y = data.cells.row[k] * size.rows / data.shape.rows;
    const Index x = col * size.cols / width;
    if (line_of(y, data.shape.rows, size.rows) == data.cells.row[k] &&
        line_of(x, width, size.cols) == col)
      raster[(y * size.cols + x) * channels + data.cells.col[k] / width] = shown(data.values, k);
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
  constexpr std::array<std::uint8_t, 3> orange{213, 94, 0};
  const Index copies = 3 * size.size() / std::ssize(raster);
  std::vector<std::uint8_t> rgb(3 * size.size());
  for (Index n = 0; n < std::ssize(rgb); ++n) {
    const double value = raster[n / copies];
    const auto [low, high] = ranges[n / 3 % ranges.size()];
    const double level =
        high > low ? 255 * std::clamp((value - low) / (high - low), 0.0, 1.0) : 128;
    rgb[n] = std::isnan(value) ? orange[n % 3] : static_cast<std::uint8_t>(level);
  }
  namespace base64 = boost::beast::detail::base64;
  const std::string png = encode_png(rgb, size);
  std::string text(base64::encoded_size(png.size()), '\0');
  base64::encode(text.data(), png.data(), png.size());
  return "data:image/png;base64," + text;
}

}  // namespace

Pictures draw_pictures(const MatrixSource& result, const MatrixFile* source,
                       const MatrixSource* before) {
  const Index channels = source ? source->channels : 1;
  const Shape whole{result.shape().rows, result.shape().cols / channels};
  Shape size{std::min(whole.rows, longest_side), std::min(whole.cols, longest_side)};
  if ((before || (source && source->kind == DataKind::image)) && whole.longer() > longest_side) {
    size = {std::max<Index>(1, whole.rows * longest_side / whole.longer()),
            std::max<Index>(1, whole.cols * longest_side / whole.longer())};
  }
  const Raster after = raster_of(result, size, channels);
  const std::vector<Bounds> ranges =
      grey_ranges(after, size.cols, source && source->kind == DataKind::table);
  Pictures pictures{"", data_url(after, size, ranges), size};
  if (source || before) {
    pictures.before = data_url(
        source ? raster_of(*source->observed, size, channels) : raster_of(*before, size, channels),
        size, ranges);
  }
  return pictures;
}

std::string picture_figure(const std::string& url, std::string_view caption, double aspect) {
  if (url.empty()) return {};
  return fmt::format(
      R"(<figure><img src="{0}" alt="{1}" style="aspect-ratio: {2:.3f}"><figcaption>{1}</figcaption></figure>)",
      url, caption, aspect);
}

}  // namespace irls
