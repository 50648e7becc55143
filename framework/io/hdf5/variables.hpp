// The datasets of an HDF5 file, read by the conventions of NetCDF and CF.
#pragma once

#include <optional>

#include "io/array/array_format.hpp"
#include "io/hdf5/library.hpp"

namespace irls::files::hdf5 {

/// Those that hold numbers. Links are not followed.
std::vector<NamedVariable> list_variables(hid_t file);

bool is_dimension_scale(hid_t dataset);
std::vector<Index> lengths_of(hid_t dataset);

/// The type in memory of samples that are little-endian. It is not for single bits.
Id memory_type(SampleType type);

/// A dataset whose values are all in its own file, and can be decoded.
class Variable {
 public:
  Variable(hid_t file, const std::string& name);

  hid_t id() const { return dataset_; }
  /// From _FillValue, missing_value, scale_factor, add_offset, _Unsigned and the valid range.
  Coding coding() const;
  /// Whether the file's filters would change values that are written again.
  bool is_lossy() const;

  Buffer read() const;
  void write(const Buffer& samples) const;

 private:
  void require_own_values() const;
  Id transfer_type() const;

  Id dataset_;
  Id creation_;
  SampleType type_;
};

}  // namespace irls::files::hdf5
