#pragma once

#include "io/table/records.hpp"

namespace irls::files::xlsx {

/// One sheet as the records of a table. Their dialect holds the workbook.
Records read_sheet(std::string_view bytes, const ReadOptions& options,
                   std::vector<std::string>& warnings);

}  // namespace irls::files::xlsx
