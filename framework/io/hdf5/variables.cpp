#include "io/hdf5/variables.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <sstream>

#include "io/text/text.hpp"

namespace irls::files::hdf5 {
namespace {

/// h5py's complex numbers have the members r and i.
bool is_complex_type(hid_t type) {
  return H5Tget_nmembers(type) == 2 && H5Tget_member_index(type, "r") == 0 &&
         H5Tget_member_index(type, "i") == 1 && H5Tget_member_class(type, 0) == H5T_FLOAT &&
         H5Tget_member_class(type, 1) == H5T_FLOAT;
}

std::optional<SampleType> sample_type_of(hid_t dataset) {
  const Id type(H5Dget_type(dataset));
  const auto size = static_cast<Index>(H5Tget_size(type));
  const bool is_usual = size == 2 || size == 4 || size == 8;
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_FLOAT && is_usual) return SampleType{'f', size};
  if (kind == H5T_INTEGER && (is_usual || size == 1))
    return SampleType{H5Tget_sign(type) == H5T_SGN_NONE ? 'u' : 'i', size};
  if (kind == H5T_ENUM && size == 1 && H5Tget_nmembers(type) == 2) return SampleType{'b', 1};
  if (kind == H5T_COMPOUND && (size == 8 || size == 16) && is_complex_type(type))
    return SampleType{'c', size};
  return std::nullopt;
}

/// Adds the names of the variables that describe this object.
void note_auxiliaries(hid_t object, std::set<std::string>& names) {
  for (const char* key : {"coordinates", "bounds", "climatology", "grid_mapping",
                          "ancillary_variables", "cell_measures"}) {
    std::istringstream words(attribute_text(object, key));
    for (std::string word; words >> word;) names.insert(word);
  }
}

std::vector<H5Z_filter_t> filters_of(hid_t creation) {
  std::vector<H5Z_filter_t> filters(checked(H5Pget_nfilters(creation)));
  for (unsigned k = 0; k < filters.size(); ++k) {
    filters[k] =
        checked(H5Pget_filter2(creation, k, nullptr, nullptr, nullptr, 0, nullptr, nullptr));
  }
  return filters;
}

/// NetCDF fills unwritten cells with a value of its own, and states that only to HDF5. For bytes
/// and unsigned types it is a likely value, such as white, and so is no hole.
std::optional<long double> default_fill(hid_t creation, SampleType type) {
  constexpr double of_floats = 9.9692099683868690e+36;
  H5D_fill_value_t state{};
  long double fill = 0;
  if (type.size == 1 || (type.kind != 'i' && type.kind != 'f') ||
      H5Pfill_value_defined(creation, &state) < 0 || state != H5D_FILL_VALUE_USER_DEFINED ||
      H5Pget_fill_value(creation, H5T_NATIVE_LDOUBLE, &fill) < 0)
    return std::nullopt;
  constexpr std::array<long double, 4> defaults{of_floats, -32767, -2147483647,
                                                -9223372036854775806.0L};
  return std::ranges::count(defaults, fill) > 0 ? std::optional(fill) : std::nullopt;
}

double one_number(hid_t dataset, const char* name, double otherwise) {
  const std::vector<long double> numbers = attribute_numbers(dataset, name);
  if (numbers.empty()) return otherwise;
  const auto number = static_cast<double>(numbers.front());
  if (numbers.size() > 1 || !std::isfinite(number))
    throw Error("its attribute {} is not one finite number", name);
  return number;
}

/// The limits that an attribute states for the samples. One of another type is in other units.
std::vector<long double> stated_limits(hid_t dataset, const char* name, bool is_scaled) {
  if (!has_attribute(dataset, name)) return {};
  const H5T_class_t kind = H5Tget_class(Id(H5Aget_type(Id(H5Aopen(dataset, name, H5P_DEFAULT)))));
  if (kind != H5T_INTEGER && kind != H5T_FLOAT) return {};
  if (is_scaled && kind != H5Tget_class(Id(H5Dget_type(dataset)))) return {};
  return attribute_numbers(dataset, name);
}

}  // namespace

std::vector<NamedVariable> list_variables(hid_t file) {
  std::vector<std::string> paths;
  const auto note = [](hid_t, const char* path, const H5L_info_t* link, void* list) -> herr_t {
    if (link->type == H5L_TYPE_HARD)
      static_cast<std::vector<std::string>*>(list)->emplace_back(path);
    return 0;
  };
  checked(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, note, &paths));
  std::vector<NamedVariable> variables;
  std::set<std::string> auxiliaries;
  note_auxiliaries(file, auxiliaries);
  for (const std::string& path : paths) {
    const Id object(H5Oopen(file, path.c_str(), H5P_DEFAULT));
    note_auxiliaries(object, auxiliaries);
    if (H5Iget_type(object) != H5I_DATASET || !sample_type_of(object)) continue;
    if (attribute_text(object, "NAME").starts_with("This is a netCDF dimension but not")) continue;
    // The extent of a virtual dataset is looked up in other files.
    const bool is_virtual = H5Pget_layout(Id(H5Dget_create_plist(object))) == H5D_VIRTUAL;
    variables.push_back(
        {path, is_virtual ? 2 : std::ssize(lengths_of(object)), is_dimension_scale(object)});
  }
  for (NamedVariable& variable : variables) {
    if (auxiliaries.contains(variable.name.substr(variable.name.rfind('/') + 1)))
      variable.is_auxiliary = true;
  }
  return variables;
}

bool is_dimension_scale(hid_t dataset) {
  return attribute_text(dataset, "CLASS") == "DIMENSION_SCALE";
}

std::vector<Index> lengths_of(hid_t dataset) {
  const Id space(H5Dget_space(dataset));
  std::vector<hsize_t> lengths(checked(H5Sget_simple_extent_ndims(space)));
  checked(H5Sget_simple_extent_dims(space, lengths.data(), nullptr));
  for (hsize_t& length : lengths) length = std::min(length, hsize_t{1} << 62);
  return {lengths.begin(), lengths.end()};
}

Id memory_type(SampleType type) {
  if (type.is_complex()) {
    const hid_t part = type.size == 8 ? H5T_IEEE_F32LE : H5T_IEEE_F64LE;
    Id pair(H5Tcreate(H5T_COMPOUND, type.size));
    checked(H5Tinsert(pair, "r", 0, part));
    checked(H5Tinsert(pair, "i", type.size / 2, part));
    return pair;
  }
  if (type.is_whole()) {
    Id whole(H5Tcopy(type.kind == 'i' ? H5T_STD_I8LE : H5T_STD_U8LE));
    checked(H5Tset_precision(whole, 8 * type.size));
    return whole;
  }
  Id real(H5Tcopy(type.size == 8 ? H5T_IEEE_F64LE : H5T_IEEE_F32LE));
  if (type.size == 2) {
    checked(H5Tset_fields(real, 15, 10, 5, 0, 10));
    checked(H5Tset_size(real, 2));
    checked(H5Tset_ebias(real, 15));
  }
  return real;
}

Variable::Variable(hid_t file, const std::string& name)
    : dataset_(H5Dopen2(file, name.c_str(), H5P_DEFAULT)),
      creation_(H5Dget_create_plist(dataset_)),
      type_(sample_type_of(dataset_).value_or(SampleType{})) {
  require_own_values();
}

void Variable::require_own_values() const {
  if (H5Pget_layout(creation_) == H5D_VIRTUAL || checked(H5Pget_external_count(creation_)) > 0)
    throw Error("its values are in other files, which are not read; save a copy that holds them");
  // Any other filter would be looked for among plugins.
  for (const H5Z_filter_t filter : filters_of(creation_)) {
    if (filter > H5Z_FILTER_SCALEOFFSET) {
      throw Error(
          "it is compressed with HDF5's filter {}, which is not built in; save it with gzip",
          filter);
    }
  }
  const std::vector<Index> lengths = lengths_of(dataset_);
  require_room_for_array(lengths, type_.size);
  if (H5Dget_storage_size(dataset_) == 0) throw Error("it is empty, or no value was written to it");
}

Coding Variable::coding() const {
  Coding coding{type_};
  if (type_.is_complex()) return coding;
  coding.scale = one_number(dataset_, "scale_factor", 1);
  coding.offset = one_number(dataset_, "add_offset", 0);
  if (coding.scale == 0) throw Error("its attribute scale_factor is 0");
  const bool is_unsigned =
      type_.kind == 'i' && lower_case(attribute_text(dataset_, "_Unsigned")) == "true";
  if (is_unsigned) coding.type.kind = 'u';
  const auto as_sample = [&](long double number) {
    return is_unsigned && number < 0 ? number + std::ldexp(1.0L, static_cast<int>(8 * type_.size))
                                     : number;
  };
  for (const char* name : {"_FillValue", "missing_value"}) {
    for (const long double hole : attribute_numbers(dataset_, name))
      coding.add_hole(as_sample(hole));
  }
  if (const auto fill = default_fill(creation_, coding.type);
      fill && !has_attribute(dataset_, "_FillValue"))
    coding.add_hole(*fill);
  for (const char* name : {"valid_range", "valid_min"}) {
    if (const auto limits = stated_limits(dataset_, name, coding.is_scaled()); !limits.empty())
      coding.least = std::fmax(coding.least, static_cast<double>(as_sample(limits.front())));
  }
  for (const char* name : {"valid_range", "valid_max"}) {
    if (const auto limits = stated_limits(dataset_, name, coding.is_scaled()); !limits.empty())
      coding.most = std::fmin(coding.most, static_cast<double>(as_sample(limits.back())));
  }
  if (coding.least >= coding.most) throw Error("its valid range is empty");
  return coding;
}

bool Variable::is_lossy() const {
  return std::ranges::count(filters_of(creation_), H5Z_FILTER_SCALEOFFSET) > 0;
}

Id Variable::transfer_type() const {
  return type_.kind == 'b' ? Id(H5Dget_type(dataset_)) : memory_type(type_);
}

Buffer Variable::read() const {
  Buffer samples(Axes{lengths_of(dataset_)}.size() * type_.size);
  checked(H5Dread(dataset_, transfer_type(), H5S_ALL, H5S_ALL, H5P_DEFAULT, samples.data()));
  return samples;
}

void Variable::write(const Buffer& samples) const {
  checked(H5Dwrite(dataset_, transfer_type(), H5S_ALL, H5S_ALL, H5P_DEFAULT, samples.data()));
}

}  // namespace irls::files::hdf5
