// The table of formats, and the public functions that choose from it.
#include <array>

#include "base/naming.hpp"
#include "io/array/stored_array.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/layout.hpp"
#include "io/numpy/scipy_sparse.hpp"
#include "io/text/gzip.hpp"
#include "io/text/input.hpp"
#include "io/text/text.hpp"

namespace irls {
namespace files {
namespace {

struct KnownFormat {
  std::string_view extension;
  const Format& (*format)();
};

constexpr std::array known_formats{
    KnownFormat{".csv", csv_format},
    KnownFormat{".tsv", tsv_format},
    KnownFormat{".mtx", matrix_market_format},
    KnownFormat{".npy", npy_format},
    KnownFormat{".mat", mat_format},
    KnownFormat{".png", png_format},
    KnownFormat{".txt", txt_format},
    KnownFormat{".dat", txt_format},
    KnownFormat{".data", txt_format},
    KnownFormat{".jpg", jpeg_format},
    KnownFormat{".jpeg", jpeg_format},
    KnownFormat{".xlsx", workbook_format},
    KnownFormat{".xlsm", macro_workbook_format},
    KnownFormat{".npz", npz_format},
    KnownFormat{".tif", tiff_format},
    KnownFormat{".tiff", tiff_format},
    KnownFormat{".nc", hdf5_format},
    KnownFormat{".nc4", hdf5_format},
    KnownFormat{".h5", hdf5_format},
    KnownFormat{".hdf5", hdf5_format},
};

void require_space(const OutputFile& file, const Format& format, Shape shape, bool complex) {
  const double bytes = static_cast<double>(shape.rows) * static_cast<double>(shape.cols) *
                       format.bytes_per_number() * (complex ? 2 : 1);
  if (bytes <= file.free_space()) return;
  throw Error(
      "the {} x {} matrix needs about {:.3f} GB, but the disk has {:.3f} GB free; save the factors "
      "with `save_model` and get the cells you need with `irls predict`",
      shape.rows, shape.cols, bytes / 1e9, file.free_space() / 1e9);
}

/// A zip archive has the length of its first member's name at byte 26, and the name at byte 30.
bool starts_with_npy_member(std::string_view zip) {
  return zip.size() > 30 && zip.substr(30, static_cast<unsigned char>(zip[26])).ends_with(".npy");
}

}  // namespace

std::optional<StoredArray> Format::open_array(const std::filesystem::path&,
                                              const ReadOptions&) const {
  return std::nullopt;
}

void Format::require_holds(Shape shape, bool, const WriteOptions& options) const {
  const Axes axes = output_axes(shape, options);
  // Data that came as a matrix go back as one.
  if (axes.count() < 3 || (options.source != nullptr && options.source->axes.empty()) ||
      squeezed(axes.lengths) == squeezed({shape.rows, shape.cols}))
    return;
  throw Error("this format cannot hold an array of {}; use .npy, .npz, .mat, .tif, .nc or .h5",
              axes.text());
}

Observations Format::read_sparse(std::string bytes) const {
  return nonzero_entries(read_array(std::move(bytes)));
}

Query Format::read_query(std::string bytes, const QueryTarget& /*target*/,
                         const ReadOptions& options) const {
  return {.rows = read_matrix(std::move(bytes), options)};
}

void Format::write_predictions(OutputFile&, const Query&, const Numbers&, bool) const {
  throw Error("this format cannot hold a list of predictions; use .csv, .mtx or .npy");
}

const Format& format_of(const std::filesystem::path& path) {
  if (path == "-") return stream_table_format();
  const std::string extension =
      lower_case((has_gzip_extension(path) ? path.stem() : path).extension().string());
  std::string choices;
  for (const KnownFormat& known : known_formats) {
    if (known.extension == extension) return known.format();
    choices += fmt::format("{}{}", choices.empty() ? "" : ", ", known.extension);
  }
  if (extension.empty()) throw Error("no extension to pick the format; use one of {}", choices);
  throw Error("unknown extension {}; use one of {}", excerpt(extension), choices);
}

const Format& format_of(const std::filesystem::path& path, std::string_view bytes) {
  if (path != "-") return format_of(path);
  if (bytes.starts_with("\x93NUMPY")) return npy_format();
  if (bytes.starts_with("\x89PNG")) return png_format();
  if (bytes.starts_with("\xFF\xD8\xFF")) return jpeg_format();
  if (bytes.starts_with("PK\3\4"))
    return starts_with_npy_member(bytes) ? npz_format() : workbook_format();
  if (bytes.starts_with("\x89HDF") || bytes.starts_with("CDF\1") || bytes.starts_with("CDF\2") ||
      bytes.starts_with("CDF\5"))
    return hdf5_format();
  for (const char* start : {"II*\0", "II+\0", "MM\0*", "MM\0+"}) {
    if (bytes.starts_with(std::string_view(start, 4))) return tiff_format();
  }
  if (bytes.starts_with("MATLAB ")) return mat_format();
  const bool is_market = lower_case(bytes.substr(0, 20)).find("%matrixmarket") != std::string::npos;
  return is_market ? matrix_market_format() : stream_table_format();
}

bool is_image_path(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  return extension == ".png" || extension == ".jpg" || extension == ".jpeg";
}

void name_warnings(const std::filesystem::path& path, std::vector<std::string>& warnings) {
  for (std::string& warning : warnings) warning.insert(0, path.string() + ": ");
}

}  // namespace files

MatrixFile read_matrix(const std::filesystem::path& path, const ReadOptions& options) {
  return naming(path, [&] {
    const files::Format& format = files::format_of(path);
    std::optional<MatrixFile> streamed = format.stream_matrix(path, options);
    std::string bytes = streamed ? "" : files::load_bytes(path);
    const files::Format& found = files::format_of(path, bytes);
    MatrixFile file =
        streamed ? std::move(*streamed) : found.read_matrix(std::move(bytes), options);
    if (!options.sheet.empty() && &found != &files::workbook_format())
      file.warnings.emplace_back("`read.sheet` has no effect, since this is not a workbook");
    if (!(options.id + options.time + options.category).empty()) {
      if (!file.layout || !file.layout->table || file.kind == DataKind::ratings)
        throw Error(
            "`read.id`, `read.time` and `read.category` need a table in text or a workbook");
      side_columns(file);  // so that its errors name the file
    }
    files::make_holes(file, options);
    files::name_warnings(path, file.warnings);
    return file;
  });
}

Array read_array(const std::filesystem::path& path) {
  return naming(path, [&] {
    files::format_of(path);
    std::string bytes = files::load_bytes(path);
    const files::Format& format = files::format_of(path, bytes);
    return format.read_array(std::move(bytes));
  });
}

Observations read_sparse(const std::filesystem::path& path) {
  return naming(path, [&] {
    if (files::lower_case(path.extension().string()) == ".npz")
      return files::read_scipy_sparse(files::load_bytes(path));
    return files::format_of(path).read_sparse(files::load_bytes(path));
  });
}

void write_matrix(const std::filesystem::path& path, const MatrixSource& matrix,
                  const WriteOptions& options) {
  naming(path, [&] {
    const files::Format& format = files::format_of(path);
    format.require_holds(matrix.shape(), matrix.is_complex(), options);
    files::OutputFile file(path);
    files::require_space(file, format, matrix.shape(), matrix.is_complex());
    format.write_matrix(file, files::DenseOutput(matrix, options, files::empty_columns(options)));
    file.commit();
  });
}

void require_matrix_output(const std::filesystem::path& path) {
  naming(path, [&] { files::format_of(path); });
  require_writable(path);
}

void require_matrix_output(const std::filesystem::path& path, Shape shape, bool complex) {
  naming(path, [&] {
    const files::Format& format = files::format_of(path);
    files::require_space(files::OutputFile(path), format, shape, complex);
  });
}

void require_matrix_output(const std::filesystem::path& path, Shape shape, bool complex,
                           const WriteOptions& options) {
  naming(path, [&] { files::format_of(path).require_holds(shape, complex, options); });
  require_matrix_output(path, shape, complex);
}

}  // namespace irls
