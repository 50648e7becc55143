#include "io/table/extra_lines.hpp"

#include <set>

#include "io/table/cell.hpp"

namespace irls::files {
namespace {

void drop_records(Records& records, Profile& profile, const std::vector<Index>& dropped) {
  records.drop(dropped);
  profile = profile_columns(records);
}

std::vector<Index> range_of(Index first, Index end) {
  std::vector<Index> range;
  for (; first < end; ++first) range.push_back(first);
  return range;
}

bool is_lone_text(const Fields& line, const Dialect& dialect) {
  return line.size() > 1 && TableCell(line[0], dialect).is_text() &&
         is_empty(std::span(line).subspan(1));
}

/// As against a row that has a name and no values.
bool reads_as_note(const Records& records, Index record, const ColumnProfile& first_column) {
  const std::string text = lower_case(records[record][0].content());
  const auto starts = [&](std::string_view word) { return text.starts_with(word); };
  return !first_column.is_text() || is_empty(records[record - 1]) ||
         (!records.lines_above(record).empty() && records.lines_above(record - 1).empty()) ||
         std::ranges::any_of(
             std::array{"source", "note:", "notes", "note ", "*", "©", "last updated"}, starts);
}

bool are_distinct_names(const std::vector<std::string>& names, const Profile& profile) {
  std::set<std::string_view> seen;
  for (std::size_t k = 0; k < std::min(names.size(), profile.size()); ++k) {
    if (profile[k].is_blank() || (k == 0 && names[k].empty())) continue;
    if (names[k].empty() || !seen.insert(names[k]).second) return false;
  }
  return true;
}

/// Whether the record below the header has words, or else years, above the columns of numbers.
bool is_lower_header(const Records& records, const Profile& profile, bool names_are_distinct) {
  if (records.size() < 4) return false;
  const Fields line = records[1];
  if (line.size() != profile.size()) return false;
  const bool lacks_label =
      profile[0].is_text() && profile[0].empty == 1 && line[0].content().empty();
  Index columns = 0;
  Index words = 0;
  Index numbers = 0;
  Index years = 0;
  for (std::size_t k = 0; k < line.size(); ++k) {
    if (profile[k].numbers < 2 || profile[k].is_text()) continue;
    ColumnProfile own;
    own.add(line[k], 1, records.dialect());
    ++columns;
    words += (profile[k].texts <= 3 ? own.texts : 0) + (lacks_label ? own.marks : 0);
    numbers += own.numbers;
    years += static_cast<Index>(own.has_years() && !profile[k].has_years());
  }
  if (!names_are_distinct && years >= 2 && years + words == columns) return true;
  // A lone word among holes may be a slip in the data.
  return words >= std::clamp<Index>(columns, 1, 2) && 3 * numbers <= words;
}

/// A name above empty ones stands for them too, as that of merged cells does.
void join_names(std::vector<std::string>& names, const std::vector<std::string>& lower) {
  std::string group;
  for (std::size_t k = 0; k < std::min(names.size(), lower.size()); ++k) {
    if (lower[k].empty()) continue;
    if (!names[k].empty()) group = names[k];
    names[k] = group.empty() ? lower[k] : group + " " + lower[k];
  }
}

/// In how many columns a line has a number, how many of those are their largest in size, and how
/// many are the sum of the others.
struct SumEvidence {
  Index numbers = 0;
  Index extremes = 0;
  Index sums = 0;

  SumEvidence(const Fields& line, const Profile& profile, const Dialect& dialect) {
    for (std::size_t k = 0; k < std::min(line.size(), profile.size()); ++k) {
      const TableCell cell(line[k], dialect);
      const double value = cell.value.real();
      if (!cell.is_number() || profile[k].is_text() || profile[k].numbers < 3) continue;
      ++numbers;
      extremes +=
          static_cast<Index>(std::abs(value) >= std::max(profile[k].largest, -profile[k].least));
      sums += static_cast<Index>(profile[k].numbers > 4 &&
                                 std::abs(profile[k].sum - 2 * value) < 1e-4 * std::abs(value));
    }
  }
};

bool is_subtotal(std::string_view label) {
  return label.size() > 6 && (is_one_of(label.substr(0, 6), {"total "}) ||
                              is_one_of(label.substr(label.size() - 6), {" total"}));
}

/// Whether a number of the record is the sum of two or more that stand right above it.
bool is_sum_of_rows_above(const Records& records, Index record) {
  constexpr Index most_rows = 1000;
  const Fields line = records[record];
  std::vector<double> sums(line.size());
  for (Index above = record - 1; above >= std::max<Index>(1, record - most_rows); --above) {
    const Fields part = records[above];
    for (std::size_t k = 1; k < std::min(line.size(), part.size()); ++k) {
      const TableCell total(line[k], records.dialect());
      const TableCell cell(part[k], records.dialect());
      if (!total.is_number() || !cell.is_number()) continue;
      sums[k] += cell.value.real();
      if (above < record - 1 && std::abs(sums[k] - total.value.real()) < 1e-6 * std::abs(sums[k]))
        return true;
    }
  }
  return false;
}

/// Whether a field begins with the word "total", and the one above it does not.
bool has_label_of_total(const Records& records, Index record) {
  const auto is_label = [](Field field) {
    const std::string text = lower_case(trim(field.content())) + " ";
    return text.starts_with("total ") || text.starts_with("total:") ||
           text.starts_with("totals ") || text.starts_with("grand total");
  };
  return record > 3 && std::ranges::any_of(records[record], is_label) &&
         std::ranges::none_of(records[record - 1], is_label);
}

std::vector<Index> totals_in(const Records& records, const Profile& profile) {
  const Index last = records.size() - 1;
  const auto evidence = [&](Index record) {
    return SumEvidence(records[record], profile, records.dialect());
  };
  std::vector<Index> found;
  std::vector<Index> named_total;
  const Fields labels = profile[0].texts > 0 ? records.first_column(0) : Fields();
  for (Index record = 1; record < std::ssize(labels); ++record) {
    std::string_view label = trim(labels[record].content());
    if (label.ends_with(':')) label.remove_suffix(1);
    if (is_subtotal(label) && is_sum_of_rows_above(records, record)) found.push_back(record);
    if (label.size() > 11) continue;
    if (is_one_of(label, {"total", "totals", "sum", "all", "overall"}))
      named_total.push_back(record);
    if (is_one_of(label, {"subtotal", "sub-total", "grand total"}) ||
        (record + 3 > last && is_one_of(label, {"mean", "average"})))
      found.push_back(record);
  }
  // A "Total" in every group is a category, and one of ordinary size may be a name.
  if (named_total.size() == 1) {
    const SumEvidence line = evidence(named_total[0]);
    if (!profile[0].is_text() || 2 * line.extremes >= line.numbers) found.push_back(named_total[0]);
  }
  const SumEvidence line = evidence(last);
  if ((line.sums >= 2 && 4 * line.sums >= 3 * line.numbers) ||
      (line.numbers > 0 && 4 * line.extremes >= 3 * line.numbers &&
       has_label_of_total(records, last)))
    found.push_back(last);
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace

void drop_footnotes(Records& records, Profile& profile, std::vector<std::string>& warnings) {
  Index first = records.size();
  for (Index record = records.size() - 1; record > 2; --record) {
    const Fields line = records[record];
    if (is_empty(line)) {
      if (first == record + 1 && first < records.size()) first = record;
    } else if (!is_lone_text(line, records.dialect())) {
      break;
    } else if (reads_as_note(records, record, profile[0])) {
      first = record;
    }
  }
  if (first == records.size()) return;
  warnings.push_back(
      fmt::format("the text from {} on was read as a note below the data", records.place(first)));
  drop_records(records, profile, range_of(first, records.size()));
}

void drop_lower_headers(Records& records, Profile& profile, std::vector<std::string>& names,
                        std::vector<std::string>& warnings) {
  constexpr int most_lines = 3;
  for (int line = 0; line < most_lines; ++line) {
    const bool is_distinct = are_distinct_names(names, profile);
    // pandas gives the name of the index a line of its own.
    const bool names_index = line > 0 && records.size() > 3 && names[0].empty() &&
                             is_lone_text(records[1], records.dialect());
    if (!names_index && !is_lower_header(records, profile, is_distinct)) return;
    warnings.push_back(records.place(1) +
                       " was read as units or more of the header, and is not fitted");
    if (!is_distinct || names_index) join_names(names, texts_of(records[1]));
    drop_records(records, profile, {1});
  }
}

void drop_totals(Records& records, Profile& profile, std::vector<std::string>& warnings) {
  const std::vector<Index> totals = totals_in(records, profile);
  if (totals.empty() || 2 * std::ssize(totals) >= records.size() - 1) return;
  warnings.push_back(
      fmt::format("{}{} was read as a total of other rows, so it passes through; to fit it, set "
                  "`read.all_numbers = true`",
                  records.place(totals[0]),
                  totals.size() > 1 ? fmt::format(", like {} more,", totals.size() - 1) : ""));
  drop_records(records, profile, totals);
}

}  // namespace irls::files
