// MATLAB's binary files, through matio.
#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "io/array/stored_array.hpp"

namespace irls::files::mat {

/// A dense array, or the entries of a sparse matrix. NaN and infinity are left in place.
using Variable = std::variant<StoredArray, Observations>;

/// The variable or the STRUCT.FIELD called `name`; with no name, the file's only numeric array.
/// `has_more`, unless it is null, is told whether the file holds anything else.
Variable decode(std::string_view bytes, const std::string& name, bool* has_more = nullptr);

/// Writes a version 5 file with one variable, X. The values are in Fortran order.
void write(const char* path, const std::vector<Index>& lengths, Numbers values);

}  // namespace irls::files::mat
