// One variable of an HDF5 file, which a NetCDF-4 file is too.
#include "base/naming.hpp"
#include "io/hdf5/variables.hpp"
#include "io/hdf5/writer.hpp"
#include "io/temporary_file.hpp"
#include "io/text/text.hpp"

namespace irls::files {
namespace hdf5 {
namespace {

void refuse_older_formats(const std::string& head) {
  if (head.starts_with("CDF")) {
    throw Error(
        "this is NetCDF-3, and only NetCDF-4 is read. Convert it with \"nccopy -k nc4 IN OUT\", or "
        "with xarray's to_netcdf(OUT, format=\"NETCDF4\")");
  }
  if (head.starts_with("\x0E\x03\x13\x01"))
    throw Error("this is HDF4, and only HDF5 is read. Convert it with h4toh5");
}

/// Some programs take these for holes, and others do not.
void warn_of_invalid_values(StoredArray& array) {
  const Coding& coding = array.origin.coding;
  if (std::isinf(coding.least) && std::isinf(coding.most)) return;
  StoredArray unscaled = array;
  unscaled.origin.coding.scale = 1;
  unscaled.origin.coding.offset = 0;
  Index count = 0;
  unscaled.for_each_block([&](Index, Index, const Numbers& block) {
    count += std::ranges::count_if(
        block.real, [&](double sample) { return sample < coding.least || sample > coding.most; });
  });
  if (count == 0) return;
  array.warnings.push_back(
      fmt::format("values outside the variable's valid range are fitted ({} in all); if they are "
                  "holes, set `read.missing` or `read.mask`",
                  count));
}

class Hdf5Format final : public ArrayFormat {
 public:
  int bytes_per_number() const override { return 2; }

  void require_holds(Shape shape, bool /*complex*/, const WriteOptions& options) const override {
    if (axes_to_write(shape, options).count() > H5S_MAX_RANK)
      throw Error("an HDF5 file holds at most {} axes; write .npy", H5S_MAX_RANK);
  }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    const Origin* origin = origin_of(matrix.options());
    file.write_by_name([&](const char* path) {
      if (origin && origin->container == Origin::Container::hdf5)
        return write_copy(path, matrix, *origin);
      write_new(path, matrix);
    });
  }

 private:
  StoredArray decode(const Bytes& bytes, const ReadOptions& options) const override {
    refuse_older_formats(bytes.head(4));
    std::optional<TemporaryFile> copy;
    if (bytes.path().empty()) bytes.copy_to(copy.emplace().path());
    const Session session;
    const hid_t opened =
        H5Fopen(copy ? copy->path() : bytes.path().c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
    if (opened < 0) throw Error("cannot open it as NetCDF-4 or HDF5: {}", last_failure());
    const Id file(opened);
    const std::string name = choose_variable(list_variables(file), options.variable);
    return naming("the variable " + excerpt(name), [&] {
      const Variable variable(file, name);
      StoredArray array{{lengths_of(variable.id())},
                        {variable.coding(), name, Origin::Container::hdf5, bytes},
                        variable.read().shared()};
      add_stated_holes(array.origin.coding, options.missing);
      warn_of_invalid_values(array);
      return array;
    });
  }
};

}  // namespace
}  // namespace hdf5

const Format& hdf5_format() {
  static const hdf5::Hdf5Format format;
  return format;
}

}  // namespace irls::files
