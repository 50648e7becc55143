// The axes of a TIFF file, as tifffile and ImageJ state them in its first page's description.
#pragma once

#include <string>
#include <vector>

#include "io/tiff/tiff_file.hpp"
#include "irls/base/axes.hpp"

namespace irls::files::tiff {

bool is_from_imagej(const std::string& description);

/// Without a statement that fits, the pages are the first axis. Throws Error if it states more
/// than the file has.
Axes axes_of_pages(Index pages, const Page& page, const std::string& description,
                   std::vector<std::string>& warnings);

/// As tifffile states them.
std::string describe_axes(const Axes& axes);

}  // namespace irls::files::tiff
