#pragma once

#include "io/output_file.hpp"
#include "io/table/cell_writer.hpp"

namespace irls::files {

/// Writes delimited text in the manner of `source`, if there is one. `usual_delimiter` is that of
/// the output's extension, as in Dialect, or 0 to keep the source's.
std::unique_ptr<CellWriter> text_writer(OutputFile& file, const Table* source, char usual_delimiter,
                                        bool raw_text);

}  // namespace irls::files
