#include "io/hdf5/writer.hpp"

#include <hdf5_hl.h>

#include <algorithm>
#include <array>

#include "io/hdf5/variables.hpp"

namespace irls::files::hdf5 {
namespace {

constexpr unsigned ordered = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;

/// NetCDF wants the order of creation. Times are left out, so that a result always gives the same
/// bytes.
Id creation_list(hid_t kind) {
  Id list(H5Pcreate(kind));
  checked(H5Pset_attr_creation_order(list, ordered));
  checked(H5Pset_obj_track_times(list, false));
  return list;
}

Id space_of(const std::vector<Index>& lengths) {
  const std::vector<hsize_t> extents(lengths.begin(), lengths.end());
  return Id(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
}

/// A dataset with these samples, whose holes are NaN.
Id create_variable(hid_t file, const std::string& name, hid_t space, hid_t creation,
                   SampleType type, const Buffer& samples) {
  const Id stored = memory_type(type);
  const double hole = std::nan("");
  if (type.kind == 'f') checked(H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &hole));
  Id dataset(H5Dcreate2(file, name.c_str(), stored, space, H5P_DEFAULT, creation, H5P_DEFAULT));
  checked(H5Dwrite(dataset, stored, H5S_ALL, H5S_ALL, H5P_DEFAULT, samples.data()));
  if (type.kind == 'f') {
    const Id fill(
        H5Acreate2(dataset, "_FillValue", stored, space_of({1}), H5P_DEFAULT, H5P_DEFAULT));
    checked(H5Awrite(fill, H5T_NATIVE_DOUBLE, &hole));
  }
  return dataset;
}

std::vector<Id> scales_of(hid_t dataset, unsigned axis) {
  std::vector<Id> scales;
  const auto note = [](hid_t, unsigned, hid_t scale, void* list) -> herr_t {
    if (H5Iinc_ref(scale) < 0) return -1;
    static_cast<std::vector<Id>*>(list)->emplace_back(scale);
    return 0;
  };
  if (checked(H5DSget_num_scales(dataset, axis)) > 0)
    checked(H5DSiterate_scales(dataset, axis, nullptr, note, &scales));
  return scales;
}

/// Puts a dataset of floats in a variable's place, with its dimensions and other attributes.
void replace_variable(hid_t file, const std::string& name, hid_t old, const DenseOutput& matrix) {
  if (is_dimension_scale(old)) throw Error("a coordinate cannot change its type; write .npy");
  const int axes = static_cast<int>(lengths_of(old).size());
  const Id creation = creation_list(H5P_DATASET_CREATE);
  if (const Id before(H5Dget_create_plist(old)); H5Pget_layout(before) == H5D_CHUNKED) {
    std::vector<hsize_t> chunk(axes);
    checked(H5Pget_chunk(before, axes, chunk.data()));
    checked(H5Pset_chunk(creation, axes, chunk.data()));
  }
  std::vector<std::vector<Id>> scales;
  for (int axis = 0; axis < axes; ++axis) {
    for (const Id& scale : scales.emplace_back(scales_of(old, axis)))
      checked(H5DSdetach_scale(old, scale, axis));
  }
  checked(H5Ldelete(file, name.c_str(), H5P_DEFAULT));
  const SampleType type = type_to_write(matrix);
  const Id dataset = create_variable(file, name, Id(H5Dget_space(old)), creation, type,
                                     samples_to_write(matrix, type));
  constexpr std::array of_the_old_type{"DIMENSION_LIST", "_FillValue", "missing_value",
                                       "scale_factor",   "add_offset", "_Unsigned",
                                       "valid_range",    "valid_min",  "valid_max"};
  for (const std::string& attribute : attribute_names(old)) {
    if (std::ranges::count(of_the_old_type, attribute) == 0)
      copy_attribute(old, dataset, attribute.c_str());
  }
  for (int axis = 0; axis < axes; ++axis) {
    for (const Id& scale : scales[axis]) checked(H5DSattach_scale(dataset, scale, axis));
  }
}

}  // namespace

void write_copy(const char* path, const DenseOutput& matrix, const Origin& origin) {
  origin.file.require_unchanged();
  origin.file.copy_to(path);
  const Session session;
  const Id file(H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT));
  {
    const Variable variable(file, origin.variable);
    const Coding& coding = origin.coding;
    // What is not the data with its holes filled, such as outliers, may not fit their range.
    const bool is_narrow =
        coding.type.is_whole() || std::isfinite(coding.least) || std::isfinite(coding.most);
    if ((is_narrow && !matrix.options().keep_observed) || variable.is_lossy() ||
        (matrix.is_complex() && !coding.type.is_complex())) {
      if (Axes{lengths_of(variable.id())}.size() != matrix.shape().size())
        throw Error("the matrix does not have the size of its source");
      replace_variable(file, origin.variable, variable.id(), matrix);
    } else {
      const Buffer samples = variable.read();
      update_samples(samples, matrix, coding);
      variable.write(samples);
      checked(H5Dflush(variable.id()));
    }
  }
  checked(H5Fflush(file, H5F_SCOPE_GLOBAL));
}

void write_new(const char* path, const DenseOutput& matrix) {
  const std::vector<Index> lengths = axes_to_write(matrix.shape(), matrix.options()).lengths;
  const SampleType type = type_to_write(matrix);
  const Buffer samples = samples_to_write(matrix, type);
  const Session session;
  const Id creation = creation_list(H5P_FILE_CREATE);
  checked(H5Pset_link_creation_order(creation, ordered));
  const Id file(H5Fcreate(path, H5F_ACC_TRUNC, creation, H5P_DEFAULT));
  const Id dataset = create_variable(file, "X", space_of(lengths),
                                     creation_list(H5P_DATASET_CREATE), type, samples);
  for (unsigned axis = 0; axis < lengths.size(); ++axis) {
    const Id scale(H5Dcreate2(file, fmt::format("dim_{}", axis).c_str(), H5T_IEEE_F32BE,
                              space_of({lengths[axis]}), H5P_DEFAULT,
                              creation_list(H5P_DATASET_CREATE), H5P_DEFAULT));
    const std::string label =
        fmt::format("This is a netCDF dimension but not a netCDF variable.{:10}", lengths[axis]);
    checked(H5DSset_scale(scale, label.c_str()));
    checked(H5DSattach_scale(dataset, scale, axis));
  }
  checked(H5Fflush(file, H5F_SCOPE_GLOBAL));
}

}  // namespace irls::files::hdf5
