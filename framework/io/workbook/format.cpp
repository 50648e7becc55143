// Excel workbooks. A sheet is read as a table of text would be.
#include "base/memory.hpp"
#include "io/table/table_format.hpp"
#include "io/table/writer.hpp"
#include "io/workbook/sheet_reader.hpp"
#include "io/workbook/sheet_writer.hpp"

namespace irls::files {
namespace {

class WorkbookFormat final : public RecordFormat {
 public:
  explicit WorkbookFormat(bool with_macros) : with_macros_(with_macros) {}

  int bytes_per_number() const override { return 15; }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    constexpr Index bytes_per_cell = 400;
    require_memory(matrix.shape(), bytes_per_cell);
    xlsx::SheetWriter sheet(source_table(matrix));
    write_table(sheet, matrix);
    sheet.save(file, with_macros_);
  }

  void write_predictions(OutputFile& file, const Query& query, const Numbers& values,
                         bool /*raw_text*/) const override {
    xlsx::SheetWriter sheet(query.list.get());
    write_list(sheet, query, values);
    if (!sheet.first_refused().empty()) {
      throw Error(
          "the cell {} has a formula or is merged, so it cannot take a prediction; clear "
          "that column, or write a .csv",
          sheet.first_refused());
    }
    sheet.save(file, with_macros_);
  }

 private:
  void with_records(std::string bytes, const ReadOptions& options, const Use& use) const override {
    std::vector<std::string> warnings;
    Records records = xlsx::read_sheet(bytes, options, warnings);
    use(std::move(records), std::move(warnings));
  }

  bool with_macros_;
};

}  // namespace

const Format& workbook_format() {
  static const WorkbookFormat format(false);
  return format;
}

const Format& macro_workbook_format() {
  static const WorkbookFormat format(true);
  return format;
}

}  // namespace irls::files
