// NumPy's .npz: a zip archive of named arrays, each encoded as in npy.hpp.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "io/output_file.hpp"

namespace irls::files::npz {

/// Encoded arrays by name, without the ".npy".
using Arrays = std::map<std::string, std::string, std::less<>>;

/// Members that are not arrays are passed over.
Arrays read(std::string_view bytes);

/// The same arrays always give the same bytes.
void write(OutputFile& file, const Arrays& arrays);
std::string encode(const Arrays& arrays);

}  // namespace irls::files::npz
