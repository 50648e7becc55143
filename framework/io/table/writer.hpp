#pragma once

#include "io/format.hpp"

namespace irls::files {

/// `usual_delimiter` is that of the output's extension, as in Dialect.
void write_table(OutputFile& file, char usual_delimiter, const DenseOutput& matrix);
void write_list(OutputFile& file, char usual_delimiter, const Query& query, const Numbers& values,
                bool raw_text);

}  // namespace irls::files
