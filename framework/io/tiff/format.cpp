// The pages of a TIFF file are one array.
#include "io/array/array_format.hpp"
#include "io/text/text.hpp"
#include "io/tiff/description.hpp"
#include "io/tiff/tiff_file.hpp"

namespace irls::files {
namespace tiff {
namespace {

constexpr std::uint32_t gdal_nodata_tag = 42113;
constexpr Index most_pages = 1'000'000;

/// What the tags of a file say.
struct Survey {
  Page page;
  Index pages = 0;
  std::string description;
  std::string nodata;
  bool can_update = true;
  bool has_accessories = false;
};

void require_alike(const Page& page, const Page& first, Index number) {
  const auto form = [](const Page& one) {
    return std::tuple(one.height, one.width, one.samples, one.type.kind, one.type.size,
                      one.is_planar);
  };
  if (form(page) == form(first)) return;
  throw Error("page {} differs from the first in its size or its type, so they are not one array",
              number);
}

Survey survey_of(const Bytes& bytes) {
  Survey survey;
  File file(bytes);
  double plain_bytes = 0;
  for (bool more = true; more; more = file.advance()) {
    if (file.is_accessory()) {
      survey.has_accessories = true;
      continue;
    }
    const Page page = file.page();
    if (survey.pages++ == 0) {
      survey.page = page;
      survey.description = file.text(TIFFTAG_IMAGEDESCRIPTION);
      survey.nodata = file.text(gdal_nodata_tag);
    }
    require_alike(page, survey.page, survey.pages);
    survey.can_update = survey.can_update && file.can_update();
    if (file.compression() == COMPRESSION_NONE && page.type.kind != 'b')
      plain_bytes += 1.0 * page.height * page.width * page.samples * page.type.size;
  }
  if (survey.pages == 0) throw Error("the TIFF file has no image of full size");
  if (plain_bytes > static_cast<double>(bytes.size()))
    throw Error("the TIFF file is truncated: its pages need {:.0f} bytes", plain_bytes);
  // ImageJ's palette only shows the values in colour.
  if (survey.page.photometric == PHOTOMETRIC_PALETTE && !is_from_imagej(survey.description))
    throw Error("its pixels are places in a palette; save it as grey or RGB");
  return survey;
}

Buffer read_pages(const Bytes& bytes, const Survey& survey) {
  Buffer samples(survey.pages * survey.page.bytes());
  File file(bytes);
  Index done = 0;
  for (bool more = true; more && done < survey.pages; more = file.advance()) {
    if (file.is_accessory()) continue;
    require_alike(file.page(), survey.page, done + 1);
    file.read(samples.data() + done++ * survey.page.bytes());
  }
  if (done < survey.pages) throw Error("the file changed while it was read");
  return samples;
}

Coding coding_of(const Survey& survey, const ReadOptions& options) {
  Coding coding{survey.page.type};
  if (const std::string_view nodata = trim(survey.nodata); !nodata.empty()) {
    const std::optional<double> value = parse_real(nodata);
    if (!value) throw Error("its GDAL_NODATA, {}, is not a number", excerpt(nodata));
    coding.add_hole(*value);
  }
  add_stated_holes(coding, options.missing);
  return coding;
}

/// A copy of the source in which only the samples that differ have changed.
void write_copy(const char* path, const DenseOutput& matrix, const Origin& origin,
                const Survey& survey) {
  const Buffer samples = read_pages(origin.file, survey);
  update_samples(samples, matrix, origin.coding);
  origin.file.copy_to(path);
  File old(origin.file);
  File copy(path, "r+");
  Index done = 0;
  for (bool more = true; more && done < survey.pages; more = old.advance() && copy.advance()) {
    if (!old.is_accessory()) copy.update(samples.data() + done++ * survey.page.bytes(), old);
  }
  if (done < survey.pages) throw Error("cannot write page {} of the TIFF file", done + 1);
}

/// The last two axes make a page, or the last three if they end in three colours.
Page page_for(const Axes& axes, SampleType type) {
  std::vector<Index> lengths = axes.lengths;
  Page page{.type = type};
  const Index last = axes.count() - 1;
  if (last >= 2 && lengths.back() == 3 && axes.colour.value_or(last) == last) {
    page.samples = 3;
    page.photometric = PHOTOMETRIC_RGB;
    lengths.pop_back();
  }
  while (lengths.size() > 2 && lengths.back() == 1) lengths.pop_back();
  page.width = lengths.back();
  page.height = lengths.size() > 1 ? lengths[lengths.size() - 2] : 1;
  return page;
}

void write_new(const char* path, const DenseOutput& matrix, SampleType type) {
  const Axes axes = axes_to_write(matrix.shape(), matrix.options());
  const Page page = page_for(axes, type);
  const Buffer samples = samples_to_write(matrix, type);
  const Index pages = samples.size() / page.bytes();
  constexpr double bytes_of_tags = 300;
  File file(path, 1.01 * samples.size() + bytes_of_tags * pages < 4e9 ? "w" : "w8");
  for (Index k = 0; k < pages; ++k)
    file.append(page, samples.data() + k * page.bytes(), k == 0 ? describe_axes(axes) : "");
}

class TiffFormat final : public ArrayFormat {
 public:
  int bytes_per_number() const override { return 2; }

  void require_holds(Shape shape, bool complex, const WriteOptions& options) const override {
    if (complex) throw Error("a TIFF file cannot hold complex values; write .npy");
    const Origin* origin = origin_of(options);
    if (origin && origin->container == Origin::Container::tiff) return;
    const Page page = page_for(axes_to_write(shape, options), {'u', 1});
    if (const Index pages = shape.size() / page.bytes(); pages > most_pages)
      throw Error("the array needs {} pages, but the limit is {}; write .npy", pages, most_pages);
  }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    require_holds(matrix.shape(), matrix.is_complex(), matrix.options());
    const Origin* origin = origin_of(matrix.options());
    file.write_by_name([&](const char* path) {
      if (!origin || origin->container != Origin::Container::tiff)
        return write_new(path, matrix, type_to_write(matrix));
      origin->file.require_unchanged();
      const Survey survey = survey_of(origin->file);
      const Coding& coding = origin->coding;
      // What is not the data with its holes filled, such as outliers, may not fit their integers.
      const bool keeps_type = matrix.options().keep_observed || !coding.type.is_whole();
      if (keeps_type && survey.can_update) return write_copy(path, matrix, *origin, survey);
      write_new(path, matrix,
                keeps_type && coding.holes.empty() ? coding.type : type_to_write(matrix));
    });
  }

 private:
  StoredArray decode(const Bytes& file, const ReadOptions& options) const override {
    const Survey survey = survey_of(file);
    StoredArray array{.origin = {coding_of(survey, options), {}, Origin::Container::tiff, file}};
    array.axes = axes_of_pages(survey.pages, survey.page, survey.description, array.warnings);
    require_room_for_array(array.axes.lengths, survey.page.type.size);
    array.samples = read_pages(file, survey).shared();
    array.is_part = !survey.can_update;
    if (survey.has_accessories) {
      array.warnings.emplace_back(
          "its overviews and transparency masks are not read, and a TIFF output has them as they "
          "are");
    }
    return array;
  }
};

}  // namespace
}  // namespace tiff

const Format& tiff_format() {
  static const tiff::TiffFormat format;
  return format;
}

}  // namespace irls::files
