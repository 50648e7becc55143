#pragma once

#include <string_view>

namespace irls::files::mat {

/// A file of version 5 is a tree of tagged elements. matio believes each array's shape, and reads
/// past the numbers that are there. This throws Error for such a file, or one that is cut short.
/// Compressed elements are left to zlib.
void require_sound_elements(std::string_view file);

}  // namespace irls::files::mat
