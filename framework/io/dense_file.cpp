#include "io/dense_file.hpp"

#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/array/stored_array.hpp"
#include "io/format.hpp"
#include "io/mask.hpp"
#include "io/sentinels.hpp"
#include "io/table/dialect.hpp"
#include "io/text/text.hpp"

namespace irls {
namespace {

void clear_missing_values(std::vector<double>& values, const std::string& words) {
  if (words.empty()) return;
  for (const std::string& word : files::split_list(words)) {
    const std::optional<Complex> missing = files::parse_complex(files::trim(word));
    if (!missing) continue;
    std::ranges::replace_if(
        values, [&](double value) { return files::matches_sentinel(value, *missing); },
        std::nan(""));
  }
}

RealMatrix values_with_holes(const files::StoredArray& array, const ReadOptions& options) {
  const Shape shape = array.shape();
  std::optional<files::ArrayMask> mask;
  if (!options.mask.empty()) mask.emplace(options.mask, array.axes);
  require_memory(shape, sizeof(double));
  RealMatrix values(shape.rows, shape.cols);
  array.for_each_block([&](Index first, Index count, Numbers& block) {
    clear_missing_values(block.real, options.missing);
    for (Index col = 0; col < shape.cols; ++col) {
      for (Index row = 0; row < count; ++row) {
        const bool is_hidden = mask && mask->hides(first + row, col);
        values(first + row, col) = is_hidden ? std::nan("") : block.real[row * shape.cols + col];
      }
    }
  });
  if (mask && values.array().isNaN().all()) files::refuse_mask_of_everything();
  return values;
}

}  // namespace

std::optional<DenseFile> read_dense(const std::filesystem::path& path, const ReadOptions& options) {
  return naming(path, [&]() -> std::optional<DenseFile> {
    const std::optional<files::StoredArray> array =
        files::format_of(path).open_array(path, options);
    if (!array || array->origin.coding.type.is_complex()) return std::nullopt;
    DenseFile dense{array->description(), values_with_holes(*array, options)};
    files::warn_of_sentinels({dense.values.data(), static_cast<std::size_t>(dense.values.size())},
                             dense.file.warnings);
    files::name_warnings(path, dense.file.warnings);
    return dense;
  });
}

}  // namespace irls
