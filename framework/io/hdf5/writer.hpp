#pragma once

#include "io/array/array_format.hpp"

namespace irls::files::hdf5 {

/// A copy of the source's file with the matrix in its variable.
void write_copy(const char* path, const DenseOutput& matrix, const Origin& origin);

/// A NetCDF-4 file with one variable, which any reader of HDF5 opens too.
void write_new(const char* path, const DenseOutput& matrix);

}  // namespace irls::files::hdf5
