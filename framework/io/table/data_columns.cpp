#include "io/table/data_columns.hpp"

#include <map>

#include "io/table/cell.hpp"
#include "io/table/guard.hpp"

namespace irls::files {
namespace {

std::vector<Index> fields_named(const std::vector<std::string>& wanted,
                                const std::vector<std::string>& names) {
  std::multimap<std::string, Index> unused;
  for (Index k = 0; k < std::ssize(names); ++k) unused.emplace(name_key(names[k]), k);
  std::vector<Index> fields;
  for (const std::string& name : wanted) {
    const auto found = unused.lower_bound(name_key(name));
    if (found == unused.end() || found->first != name_key(name)) {
      throw Error("the table lacks the model's column {}", excerpt(name));
    }
    fields.push_back(found->second);
    unused.erase(found);
  }
  return fields;
}

/// By the name's last word, as in "postal_code", "ZipCode" or "county FIPS".
bool names_a_code(std::string_view name) {
  std::size_t start = name.find_last_of("_ .-") + 1;
  if (name.ends_with("Code") || name.ends_with("Zip")) start = name.find_last_of("CZ");
  const std::string_view word = name.substr(start);
  // "lines of code" is a count.
  if (start > 3 && lower_case(name.substr(start - 3, 2)) == "of") return false;
  return is_one_of(word, {"code", "zip", "zipcode", "postcode", "postalcode", "postal", "zip5",
                          "plz", "sku", "isbn", "fips", "ean", "upc", "gtin", "userid"}) ||
         is_one_of(name, {"ticket"});
}

/// As "account_number" or "Customer No" do, which may also name a count.
bool names_a_number(std::string_view name) {
  return is_one_of(name.substr(name.find_last_of("_ -") + 1),
                   {"number", "no", "no.", "nr", "phone"});
}

/// What the numbers of a column are if they measure nothing, or null.
const char* kind_of_label(const ColumnProfile& column, const std::string& name) {
  if (column.numbers < 3) return nullptr;
  if (!column.is_whole()) return lower_case(name).ends_with("_code") ? "codes" : nullptr;
  if (names_an_id(name) || is_one_of(name, {"subject", "patient", "participant"})) return "ids";
  const bool is_large = column.sum > 1000.0 * column.numbers;
  if (names_a_code(name) || column.padded > 0 || (is_large && 2 * column.codes > column.texts) ||
      (column.least >= 10'000 && names_a_number(name)))
    return "codes";
  const bool is_named = is_one_of(name, {"date", "timestamp", "datetime"});
  return column.texts == 0 && (is_named || column.has_packed_dates()) ? "dates" : nullptr;
}

std::map<Index, TextColumn::Role> roles_of(const std::vector<std::string>& names, Index width,
                                           const ReadOptions& options) {
  using Role = TextColumn::Role;
  std::map<Index, Role> roles;
  if (split_list(options.time).size() > 1) throw Error("`read.time` takes one column");
  for (const auto& [key, list, role] :
       {std::tuple{"`read.category`", options.category, Role::category},
        {"`read.id`", options.id, Role::unit},
        {"`read.time`", options.time, Role::time}}) {
    for (const std::string& choice : split_list(list)) {
      const Index field = find_field(key, choice, names, width);
      if (roles.contains(field) && roles[field] == Role::unit && role == Role::time)
        throw Error("`read.id` and `read.time` both name the column {}", excerpt(choice));
      roles[field] = role;
    }
  }
  return roles;
}

std::vector<Index> numeric_fields(Table& table, const Profile& profile,
                                  const std::vector<std::string>& names, const ReadOptions& options,
                                  std::vector<std::string>& warnings) {
  const Index width = std::ssize(profile);
  std::vector<bool> passes(width);
  passes[0] = table.row_names;
  for (const std::string& choice : split_list(options.pass_through)) {
    passes[find_field("`read.pass_through`", choice, names, width)] = true;
  }
  for (const auto& [field, role] : table.roles) passes[field] = true;
  std::vector<Index> fields;
  for (Index k = 0; k < width; ++k) {
    const ColumnProfile& column = profile[k];
    if (passes[k] || (table.header && names[k].empty() && column.is_blank())) continue;
    if (!column.is_text()) {
      fields.push_back(k);
    } else if (column.numbers > 0) {
      const char* conflict = column.style_conflict();
      warnings.push_back(fmt::format("column {} has {}, so it passes through and is not fitted",
                                     k + 1, conflict ? conflict : "more text than numbers"));
      if (table.skipped_numbers.empty()) table.skipped_numbers = warnings.back();
    }
  }
  return fields;
}

void drop_labels(std::vector<Index>& fields, const Profile& profile,
                 const std::vector<std::string>& names, std::vector<std::string>& warnings) {
  const auto is_label = [&](Index k) { return kind_of_label(profile[k], names[k]) != nullptr; };
  if (std::ranges::all_of(fields, is_label)) return;
  for (const Index k : fields) {
    if (const char* kind = kind_of_label(profile[k], names[k]))
      warnings.push_back(
          fmt::format("column {} was read as {}, so it passes through; to fit it, set "
                      "`read.all_numbers = true`",
                      excerpt(names[k]), kind));
  }
  std::erase_if(fields, is_label);
}

std::vector<std::pair<Index, std::string>> text_fields_of(const Table& table,
                                                          const Profile& profile,
                                                          const std::vector<std::string>& names,
                                                          const ReadOptions& options,
                                                          bool with_blanks) {
  std::vector<bool> is_taken(profile.size());
  for (const Index field : table.fields) is_taken[field] = true;
  for (const std::string& choice : split_list(options.pass_through))
    is_taken[find_field("`read.pass_through`", choice, names, std::ssize(profile))] = true;
  std::vector<std::pair<Index, std::string>> fields;
  for (Index k = 0; k < std::ssize(profile); ++k) {
    if (is_taken[k] || (profile[k].is_blank() && !with_blanks)) continue;
    fields.emplace_back(
        k, table.header && !names[k].empty() ? names[k] : fmt::format("column {}", k + 1));
  }
  return fields;
}

}  // namespace

bool names_an_id(std::string_view name) {
  if (name.size() < 2 || lower_case(name.substr(name.size() - 2)) != "id") return false;
  if (name.size() == 2) return true;
  const auto before = static_cast<unsigned char>(name[name.size() - 3]);
  return before == '_' || before == ' ' || before == '.' || before == '-' ||
         (std::islower(before) != 0 && name[name.size() - 2] == 'I');
}

void choose_fields(Table& table, const Profile& profile, const std::vector<std::string>& names,
                   const std::vector<std::string>& wanted, const ReadOptions& options,
                   std::vector<std::string>& warnings) {
  table.roles = roles_of(names, std::ssize(profile), options);
  if (table.header && !wanted.empty()) {
    table.fields = fields_named(wanted, names);
  } else {
    table.fields = numeric_fields(table, profile, names, options, warnings);
    if (table.header && !options.all_numbers) drop_labels(table.fields, profile, names, warnings);
  }
  if (table.fields.empty()) {
    throw Error(
        "{}: the table has no columns of numbers, and needs one; if its fields were not split, set "
        "`read.delimiter`",
        table.records.place(table.first_row()));
  }
  // In new rows for a model, a category may have no value at all.
  table.text_fields = text_fields_of(table, profile, names, options, !wanted.empty());
  table.passed_fields = text_fields_of(table, profile, names, {}, !wanted.empty());
  std::erase_if(table.passed_fields, [&](const auto& field) {
    return std::ranges::count(table.text_fields, field) > 0;
  });
}

}  // namespace irls::files
