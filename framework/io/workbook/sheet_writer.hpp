#pragma once

#include <functional>

#include "io/output_file.hpp"
#include "io/table/cell_writer.hpp"
#include "io/workbook/package.hpp"

namespace irls::files::xlsx {

/// Changes only the new cells of the workbook that a table came from, so that its other sheets,
/// formats and formulas stay. No formula is ever replaced. Any other table goes into a blank
/// workbook. New cells are shaded.
class SheetWriter final : public CellWriter {
 public:
  explicit SheetWriter(const Table* source);

  void typed(Field field, bool is_data) override;
  void name(std::string_view text) override;
  void level(std::string_view text) override;
  void number(const Numbers& values, Index k, const NumberStyle& style, bool is_new) override;
  void end_line() override;

  /// Only a workbook `with_macros` may hold any.
  /// The first cell that kept its formula or stayed empty in place of a new value, if any did.
  const std::string& first_refused() const { return first_refused_; }

  void save(OutputFile& file, bool with_macros);

 private:
  /// Gives the cell at the cursor a value of this type, and moves on.
  void put(const char* type, const std::string& value, bool is_new);
  pugi::xml_node cell_at_cursor();
  bool is_reserved();
  unsigned shaded(unsigned style);
  void drop_stale_results();
  void edit(const std::string& part, const std::function<void(pugi::xml_node)>& change);
  void drop_part(std::string_view type);

  Dialect dialect_;
  WorkbookSource workbook_;
  pugi::xml_document sheet_;
  pugi::xml_document styles_;
  std::string first_refused_;
  Shape origin_;
  Shape cursor_;
  /// The first <row> and <c> that are not before the cursor, and the places of those before them.
  pugi::xml_node row_;
  pugi::xml_node cell_;
  Shape passed_{-1, -1};
  bool is_in_row_ = false;
  /// By column, the style of its last number.
  std::map<Index, unsigned> column_styles_;
  std::map<unsigned, unsigned> shaded_styles_;
  /// The reserved ranges that begin below the cursor, from the lowest up, and those that it is in.
  std::vector<CellRange> ahead_;
  std::vector<CellRange> around_;
};

}  // namespace irls::files::xlsx
