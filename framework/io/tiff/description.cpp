#include "io/tiff/description.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "io/array/stored_array.hpp"
#include "io/table/dialect.hpp"
#include "io/text/text.hpp"

namespace irls::files::tiff {
namespace {

/// The text between `key` and the next of `ends`.
std::string_view text_after(std::string_view text, std::string_view key, const char* ends) {
  const std::size_t at = text.find(key);
  if (at == std::string_view::npos) return {};
  text.remove_prefix(at + key.size());
  return text.substr(0, text.find_first_of(ends));
}

/// tifffile writes {"shape": [2, 3, 4]}, and once wrote shape=(2,3,4).
std::vector<Index> stated_shape(const std::string& description) {
  std::string_view list;
  if (description.starts_with('{')) list = text_after(description, "\"shape\": [", "]");
  if (description.starts_with("shape=(")) list = text_after(description, "(", ")");
  std::vector<Index> lengths;
  for (const std::string& word : split_list(list)) {
    if (!trim(word).empty()) lengths.push_back(parse_integer(trim(word)).value_or(0));
  }
  if (lengths.size() > 64 || std::ranges::any_of(lengths, [](Index n) { return n < 1; })) return {};
  return lengths;
}

/// ImageJ's pages run over the frames, the slices and the channels, the last fastest.
Axes hyperstack_axes(const std::string& description, const Page& page) {
  const auto count = [&](std::string_view key) {
    return std::max<Index>(parse_integer(trim(text_after(description, key, "\n"))).value_or(1), 1);
  };
  Axes axes{squeezed({count("\nframes="), count("\nslices=")})};
  if (const Index channels = count("\nchannels="); channels > 1 && !page.is_planar) {
    axes.colour = axes.count();
    axes.lengths.push_back(channels);
  }
  if (axes.empty() && !page.is_planar) axes.lengths = squeezed({count("\nimages=")});
  return axes;
}

/// OME-TIFF names its axes from the fastest on. Samples of one pixel count among its channels.
Axes ome_axes(const std::string& description, const Page& page) {
  const std::string_view order = text_after(description, "DimensionOrder=\"XY", "\"");
  Axes axes;
  for (const char name : std::string(order.rbegin(), order.rend())) {
    const std::string_view size = text_after(description, fmt::format(" Size{}=\"", name), "\"");
    const Index length = parse_integer(size).value_or(1) / (name == 'C' ? page.samples : 1);
    if (length > 1 && name == 'C') axes.colour = axes.count();
    if (length > 1) axes.lengths.push_back(length);
  }
  return axes;
}

/// The axes of a page, after those that count the pages.
Axes with_page(Axes axes, const Page& page) {
  if (page.is_planar) axes.lengths.push_back(page.samples);
  axes.lengths.insert(axes.lengths.end(), {page.height, page.width});
  if (page.samples > 1 && !page.is_planar) axes.lengths.push_back(page.samples);
  if (page.is_rgb() && page.samples > 1) axes.colour = axes.count() - (page.is_planar ? 3 : 1);
  return axes;
}

double cells_of(const Axes& axes, Index first = 0) {
  double cells = 1;
  for (Index axis = first; axis < axes.count(); ++axis)
    cells *= static_cast<double>(axes.lengths[axis]);
  return cells;
}

/// The axis of `stated` that runs through the samples as the colours of `plain` do.
std::optional<Index> matching_colour(const Axes& stated, const Axes& plain) {
  for (Index axis = 0; plain.colour && axis < stated.count(); ++axis) {
    if (stated.lengths[axis] == plain.lengths[*plain.colour] &&
        cells_of(stated, axis) == cells_of(plain, *plain.colour))
      return axis;
  }
  return std::nullopt;
}

}  // namespace

bool is_from_imagej(const std::string& description) { return description.starts_with("ImageJ="); }

Axes axes_of_pages(Index pages, const Page& page, const std::string& description,
                   std::vector<std::string>& warnings) {
  Axes plain = with_page({squeezed({pages})}, page);
  Axes stated{stated_shape(description)};
  stated.colour = matching_colour(stated, plain);
  if (is_from_imagej(description)) stated = with_page(hyperstack_axes(description, page), page);
  // Its pages may also lie in other files, or belong to several images.
  if (description.find("<OME") != std::string::npos) {
    if (Axes own = with_page(ome_axes(description, page), page); cells_of(own) == cells_of(plain))
      return own;
  }
  if (stated.empty()) return plain;
  if (cells_of(stated) == cells_of(plain)) return stated;
  if (cells_of(stated) > cells_of(plain)) {
    throw Error(
        "its description states an array of {}, but its pages hold {}. It is truncated, or lists "
        "only its first page, as ImageJ's files above 4 GB do; save it again with tifffile",
        stated.text(), plain.text());
  }
  if (cells_of(stated) > cells_of(with_page({}, page))) {
    warnings.push_back(
        fmt::format("its description states an array of {}, but all its pages were read, as {}",
                    stated.text(), plain.text()));
  }
  return plain;
}

std::string describe_axes(const Axes& axes) {
  return fmt::format("{{\"shape\": [{}]}}", fmt::join(axes.lengths, ", "));
}

}  // namespace irls::files::tiff
