#pragma once

#include <string_view>

namespace irls::files::mat {

/// matio believes the sizes that a file states, and reads past the numbers that are there. This
/// throws Error for such a file. Compressed elements are left to zlib, and version 7.3 to HDF5.
void require_sound_elements(std::string_view file);

}  // namespace irls::files::mat
