#include "io/matlab/mat_file.hpp"

#include <matio.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "base/memory.hpp"
#include "io/entries.hpp"
#include "io/hdf5/lock.hpp"
#include "io/matlab/elements.hpp"
#include "io/temporary_file.hpp"
#include "io/text/text.hpp"

namespace irls::files::mat {
namespace {

using File = std::unique_ptr<mat_t, int (*)(mat_t*)>;
using Var = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

// matio reports damage to a log, and may still return a variable.
thread_local std::string complaint;

void listen() {
  [[maybe_unused]] static const int once = Mat_LogInitFunc("irls", [](int level, char* message) {
    if (level <= MATIO_LOG_LEVEL_WARNING && complaint.empty()) complaint = message;
  });
  complaint.clear();
}

template <class T>
double load(const void* data, Index k) {
  return static_cast<double>(static_cast<const T*>(data)[k]);
}

double number_at(const void* data, matio_types type, Index k) {
  switch (type) {
    case MAT_T_DOUBLE:
      return load<double>(data, k);
    case MAT_T_SINGLE:
      return load<float>(data, k);
    case MAT_T_INT8:
      return load<std::int8_t>(data, k);
    case MAT_T_UINT8:
      return load<std::uint8_t>(data, k);
    case MAT_T_INT16:
      return load<std::int16_t>(data, k);
    case MAT_T_UINT16:
      return load<std::uint16_t>(data, k);
    case MAT_T_INT32:
      return load<std::int32_t>(data, k);
    case MAT_T_UINT32:
      return load<std::uint32_t>(data, k);
    case MAT_T_INT64:
      return load<std::int64_t>(data, k);
    case MAT_T_UINT64:
      return load<std::uint64_t>(data, k);
    default:
      throw Error("the variable does not hold numbers");
  }
}

Complex value_at(const matvar_t& var, const void* data, Index k) {
  if (var.isComplex == 0) return number_at(data, var.data_type, k);
  const auto& parts = *static_cast<const mat_complex_split_t*>(data);
  return {number_at(parts.Re, var.data_type, k), number_at(parts.Im, var.data_type, k)};
}

double cell_count(const matvar_t& var) {
  double count = 1;
  for (int axis = 0; axis < var.rank; ++axis) count *= static_cast<double>(var.dims[axis]);
  return count;
}

SampleType sample_type(matio_types type) {
  const auto size = static_cast<Index>(Mat_SizeOf(type));
  const auto is_among = [&](std::initializer_list<matio_types> types) {
    return std::ranges::count(types, type) > 0;
  };
  if (is_among({MAT_T_DOUBLE, MAT_T_SINGLE})) return {'f', size};
  if (is_among({MAT_T_INT8, MAT_T_INT16, MAT_T_INT32, MAT_T_INT64})) return {'i', size};
  if (is_among({MAT_T_UINT8, MAT_T_UINT16, MAT_T_UINT32, MAT_T_UINT64})) return {'u', size};
  throw Error("the variable does not hold numbers");
}

/// Real values are taken from `var`, and not copied.
StoredArray to_dense(matvar_t& var) {
  StoredArray array{.axes = {{var.dims, var.dims + var.rank}}, .fortran_order = true};
  const Index count = array.axes.size();
  SampleType& type = array.origin.coding.type;
  if (var.isComplex == 0) {
    type = sample_type(var.data_type);
    const std::string_view held(static_cast<const char*>(var.data), count * type.size);
    array.samples = {std::shared_ptr<void>(std::exchange(var.data, nullptr), std::free), held};
    return array;
  }
  type = {'c', sizeof(Complex)};
  const Buffer pairs(count * type.size);
  for (Index k = 0; k < count; ++k) {
    const Complex value = value_at(var, var.data, k);
    std::memcpy(pairs.data() + k * type.size, &value, sizeof value);
  }
  array.samples = pairs.shared();
  return array;
}

Observations to_sparse(const matvar_t& var) {
  const auto& sparse = *static_cast<const mat_sparse_t*>(var.data);
  Observations entries{
      checked_shape(static_cast<Index>(var.dims[0]), static_cast<Index>(var.dims[1]))};
  const auto require = [](bool sound) {
    if (!sound) throw Error("the sparse matrix is damaged");
  };
  require(sparse.njc == entries.shape.cols + 1);
  for (Index col = 0; col < entries.shape.cols; ++col) {
    require(sparse.jc[col] <= sparse.jc[col + 1] &&
            sparse.jc[col + 1] <= std::min(sparse.nir, sparse.ndata));
    for (Index k = sparse.jc[col]; k < sparse.jc[col + 1]; ++k) {
      require(sparse.ir[k] < entries.shape.rows);
      add_entry(entries, sparse.ir[k], col, value_at(var, sparse.data, k), var.isComplex != 0);
    }
  }
  require(merge_repeats(entries).repeats == 0);
  return entries;
}

struct NamedArray {
  /// Such as "X" or "results.X".
  std::string name;
  /// It belongs to a Var.
  matvar_t* var;
  int depth;
};

void find_arrays(matvar_t* var, const std::string& name, int depth,
                 std::vector<NamedArray>& found) {
  constexpr int deepest = 8;
  if (var == nullptr || var->rank < 2 || var->dims == nullptr) return;
  if (var->class_type >= MAT_C_SPARSE && var->class_type <= MAT_C_UINT64)
    found.push_back({name, var, depth});
  if (var->class_type != MAT_C_STRUCT || cell_count(*var) != 1 || var->data == nullptr ||
      depth == deepest)
    return;
  char* const* fields = Mat_VarGetStructFieldnames(var);
  for (unsigned k = 0; fields != nullptr && k < Mat_VarGetNumberOfFields(var); ++k) {
    if (fields[k] != nullptr)
      find_arrays(Mat_VarGetStructFieldByIndex(var, k, 0), name + "." + fields[k], depth + 1,
                  found);
  }
}

bool lacks_class(const matvar_t& var) {
  return var.class_type == MAT_C_EMPTY && var.dims != nullptr && cell_count(var) > 0;
}

/// hdf5storage ends the name of a class without a zero byte, and matio then loses its last letter.
bool has_cut_class_names(const std::vector<Var>& variables, std::string_view bytes) {
  return bytes.substr(0, 116).find("hdf5storage") != std::string_view::npos ||
         std::ranges::any_of(variables, [](const Var& var) { return lacks_class(*var); });
}

/// In such a file, matio gives numbers no class, and takes text for whole numbers.
void correct_class(matvar_t& var) {
  if (var.class_type == MAT_C_UINT16 || var.class_type == MAT_C_UINT32) var.class_type = MAT_C_CHAR;
  if (!lacks_class(var)) return;
  var.class_type = MAT_C_DOUBLE;
  var.data_type = MAT_T_DOUBLE;
}

/// Without a name, an array goes before a scalar, and then one outside a struct before a field.
NamedArray choose_array(const std::vector<Var>& variables, const std::string& name) {
  std::vector<NamedArray> arrays;
  for (const Var& var : variables) {
    if (var->name != nullptr && *var->name != '\0') find_arrays(var.get(), var->name, 0, arrays);
  }
  if (arrays.empty())
    throw Error("the file has no numeric array outside a cell or an array of structs");
  std::string names;
  for (const NamedArray& array : arrays) {
    if (array.name == name) return array;
    if (names.size() < 500) names += (names.empty() ? "" : ", ") + excerpt(array.name);
  }
  if (!name.empty())
    throw Error("`read.variable` {} is not one of the file's numeric arrays: {}", excerpt(name),
                names);
  const auto rank = [](const NamedArray& array) {
    return std::pair(cell_count(*array.var) <= 1, array.depth > 0);
  };
  std::ranges::stable_sort(arrays, {}, rank);
  if (arrays.size() > 1 && rank(arrays[0]) == rank(arrays[1]))
    throw Error("the file has several arrays; choose one with `read.variable`: {}", names);
  return arrays[0];
}

}  // namespace

Variable decode(std::string_view bytes, const std::string& name, bool* has_more) {
  require_sound_elements(bytes);
  const TemporaryFile copy;
  Bytes(nullptr, bytes).copy_to(copy.path());
  const auto lock = hdf5::library_lock();
  listen();
  const File file(bytes.empty() ? nullptr : Mat_Open(copy.path(), MAT_ACC_RDONLY), Mat_Close);
  if (!file) throw Error("this is not a MATLAB file, or it is truncated");

  std::vector<Var> variables;
  while (Var var{Mat_VarReadNextInfo(file.get()), Mat_VarFree}) variables.push_back(std::move(var));
  const bool is_cut =
      Mat_GetVersion(file.get()) == MAT_FT_MAT73 && has_cut_class_names(variables, bytes);
  for (const Var& var : variables) {
    if (is_cut) correct_class(*var);
  }
  const auto [path, chosen, depth] = choose_array(variables, name);
  if (has_more) *has_more = variables.size() > 1 || chosen != variables.front().get();
  if (is_cut && name.empty() && cell_count(*chosen) == 1) {
    throw Error(
        "only the number {} was found. Structs that hdf5storage wrote cannot be read; save the "
        "array on its own",
        excerpt(path));
  }
  const bool sparse = chosen->class_type == MAT_C_SPARSE;
  constexpr double bytes_per_cell = 32;
  if (cell_count(*chosen) == 0) throw Error("the variable {} is empty", excerpt(path));
  if (!sparse && cell_count(*chosen) * bytes_per_cell > memory_limit()) {
    throw Error("the variable {} would not fit in memory", excerpt(path));
  }
  complaint.clear();
  if (Mat_VarReadDataAll(file.get(), chosen) != 0 || chosen->data == nullptr ||
      !complaint.empty()) {
    throw Error("the variable {} is damaged", excerpt(path));
  }
  if (sparse) return to_sparse(*chosen);
  return to_dense(*chosen);
}

void write(const char* path, const std::vector<Index>& lengths, Numbers values) {
  listen();
  std::vector<std::size_t> dims(lengths.begin(), lengths.end());
  if (dims.size() == 1) dims.push_back(1);
  mat_complex_split_t parts{values.real.data(), values.imag.data()};
  const bool complex = values.is_complex();
  const Var var(Mat_VarCreate("X", MAT_C_DOUBLE, MAT_T_DOUBLE, static_cast<int>(dims.size()),
                              dims.data(), complex ? &parts : parts.Re,
                              MAT_F_DONT_COPY_DATA | (complex ? MAT_F_COMPLEX : 0)),
                Mat_VarFree);
  File file(Mat_CreateVer(path, "MATLAB 5.0 MAT-file, written by irls", MAT_FT_MAT5), Mat_Close);
  const bool written =
      file && var && Mat_VarWrite(file.get(), var.get(), MAT_COMPRESSION_NONE) == 0;
  file.reset();
  // The header, and the tags of one matrix. matio does not notice a full disk.
  const std::size_t preamble = 176 + (dims.size() + 1) / 2 * 8 + (complex ? 8 : 0);
  if (std::error_code ignored;
      !written || std::filesystem::file_size(path, ignored) <
                      (values.real.size() + values.imag.size()) * sizeof(double) + preamble) {
    throw Error("cannot write the MATLAB file; the disk may be full");
  }
}

}  // namespace irls::files::mat
