// Lists of row id, column id and value.
#pragma once

#include "io/table/column_profile.hpp"

namespace irls::files {

struct ListColumns {
  Index row = 0;
  Index col = 1;
  Index value = 2;
  bool named = false;  ///< They were found by their names in the first line.
};

/// The columns that --columns chooses, that the header names, or else the first.
ListColumns list_columns(const Records& records, const ReadOptions& options, bool needs_value);

/// Whether the records are a list rather than a table. Throws if they could well be either.
bool is_ratings_list(const Records& records, const Profile& profile, const ReadOptions& options,
                     std::vector<std::string>& warnings);

MatrixFile read_ratings(Records records, const ReadOptions& options);

}  // namespace irls::files
