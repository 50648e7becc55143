#include <algorithm>

#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/market/parser.hpp"
#include "io/market/part.hpp"
#include "io/text/input.hpp"
#include "io/text/text.hpp"
#include "irls/base/error.hpp"

namespace irls::files {
namespace {

std::string banner(std::string_view format, bool complex) {
  return fmt::format("%%MatrixMarket matrix {} {} general\n", format, complex ? "complex" : "real");
}

MatrixFile merged_file(Observations entries) {
  const Conflicts conflicts = merge_repeats(entries);
  MatrixFile file{std::make_shared<Observations>(std::move(entries))};
  if (conflicts.count > 0) file.warnings.push_back(conflicts.warning());
  return file;
}

class MatrixMarketFormat final : public Format {
 public:
  MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const override {
    return merged_file(
        parse_market_entries(decode_text(std::move(bytes), options.encoding), NanIs::hole));
  }

  std::optional<MatrixFile> stream_matrix(const std::filesystem::path& path,
                                          const ReadOptions& options) const override {
    if (!options.encoding.empty() || !can_read_in_parts(path)) return std::nullopt;
    try {
      MarketPart part = read_market_part(path, 0, 1);
      require_entry_count(part.header, part.lines);
      return merged_file(std::move(part.entries));
    } catch (const Error&) {
      return std::nullopt;  // Reading it whole decodes more, and places the fault.
    }
  }

  Array read_array(std::string bytes) const override {
    Observations entries = parse_market_entries(decode_text(std::move(bytes)), NanIs::error);
    if (const Conflicts conflicts = merge_repeats(entries); conflicts.count > 0) {
      throw Error("{} is given twice, with different values", conflicts.example);
    }
    return to_array(entries);
  }

  Observations read_sparse(std::string bytes) const override {
    return parse_market_operator(decode_text(std::move(bytes)));
  }

  Query read_query(std::string bytes, const QueryTarget& target,
                   const ReadOptions& options) const override {
    Observations listed = parse_market_cells(decode_text(std::move(bytes), options.encoding));
    if (listed.shape != target.shape) {
      throw Error("the query is {} x {}, but the model is {} x {}", listed.shape.rows,
                  listed.shape.cols, target.shape.rows, target.shape.cols);
    }
    return {listed.shape, std::move(listed.cells)};
  }

  int bytes_per_number() const override { return typical_number_length; }

  // The file runs down the columns and the source along the rows, so a large matrix is evaluated
  // once for each panel of columns.
  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    constexpr Index panel_cells = 1 << 24;
    const Shape shape = matrix.shape();
    file.write(banner("array", matrix.is_complex()));
    file.write(fmt::format("{} {}\n", shape.rows, shape.cols));
    const Index width = std::max<Index>(1, panel_cells / shape.rows);
    std::string line;
    for (Index left = 0; left < shape.cols; left += width) {
      const Numbers panel = matrix.columns(left, std::min(width, shape.cols - left));
      for (Index k = 0; k < panel.size(); ++k) {
        line.clear();
        append_number(line, panel, k, ComplexStyle::pair);
        file.write(line += '\n');
      }
    }
  }

  void write_predictions(OutputFile& file, const Query& query, const Numbers& values,
                         bool) const override {
    for (const auto* axis : {&query.cells.row, &query.cells.col}) {
      if (std::count(axis->begin(), axis->end(), unknown_id) > 0) {
        throw Error("an unknown id has no index in a Matrix Market file; write .csv or .npy");
      }
    }
    file.write(banner("coordinate", values.is_complex()));
    file.write(fmt::format("{} {} {}\n", query.shape.rows, query.shape.cols, values.size()));
    std::string line;
    for (Index k = 0; k < values.size(); ++k) {
      line.clear();
      append_cell(line, query.cells, k, ' ');
      append_number(line, values, k, ComplexStyle::pair);
      file.write(line += '\n');
    }
  }
};

}  // namespace

const Format& matrix_market_format() {
  static const MatrixMarketFormat format;
  return format;
}

}  // namespace irls::files
