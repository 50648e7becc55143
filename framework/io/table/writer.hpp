// Laying a result out as the table or the list that it came from.
#pragma once

#include "io/format.hpp"
#include "io/table/cell_writer.hpp"

namespace irls::files {

/// Null unless the matrix was fitted to a table.
const Table* source_table(const DenseOutput& matrix);

void write_table(CellWriter& out, const DenseOutput& matrix);
void write_list(CellWriter& out, const Query& query, const Numbers& values);

}  // namespace irls::files
