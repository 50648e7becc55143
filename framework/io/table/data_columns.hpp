// Which columns of a table are data.
#pragma once

#include "io/layout.hpp"
#include "io/table/column_profile.hpp"

namespace irls::files {

/// Sets the table's `fields` and `text_fields`. If there is a header and there are `wanted` names,
/// the fields are those of these names, in that order.
void choose_fields(Table& table, const Profile& profile, const std::vector<std::string>& names,
                   const std::vector<std::string>& wanted, const ReadOptions& options,
                   std::vector<std::string>& warnings);

/// Such as "id", "user_id" or "movieId".
bool names_an_id(std::string_view name);

}  // namespace irls::files
