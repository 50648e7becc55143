#include "io/table/dialect.hpp"

#include <algorithm>
#include <map>
#include <span>

#include "io/table/cell.hpp"
#include "io/text/input.hpp"

namespace irls::files {
namespace {

struct Line {
  std::size_t start = 0;
  Fields fields;
  bool before_blank = false;

  bool is_comment() const {
    const std::string_view first = trim(fields[0].typed);
    return (first.starts_with('#') || first.starts_with('%')) &&
           (!first.ends_with('!') && !first.ends_with('?')
                ? TableCell(fields[0], {}).could_be_text()
                : TableCell(fields[0], {}).is_text());
  }
};

/// The first lines that are not blank.
std::vector<Line> sample(const std::string& text, std::size_t start, const Dialect& dialect) {
  constexpr std::size_t most_lines = 200;
  constexpr std::size_t enough_lines = 8;
  const std::size_t enough_text = start + (1 << 24);
  std::vector<Line> lines;
  while (start < text.size() && lines.size() < (start < enough_text ? most_lines : enough_lines)) {
    Line line{start};
    start = split_record(text, start, dialect, line.fields);
    if (!is_blank(line.fields)) {
      lines.push_back(std::move(line));
    } else {
      if (!lines.empty()) lines.back().before_blank = true;
      start = std::min(text.find_first_not_of('\n', start), text.size());
    }
  }
  return lines;
}

/// The most common number of fields; of equally common ones, the last to get there.
std::size_t usual_width(const std::vector<Line>& lines) {
  std::map<std::size_t, Index> counts;
  std::size_t best = 0;
  for (const Line& line : lines) {
    if (line.is_comment()) continue;
    const Index count = ++counts[line.fields.size()];
    if (count >= counts[best]) best = line.fields.size();
  }
  return best;
}

/// How much of the sample a delimiter turns into regular lines and numbers.
std::size_t merit(const std::vector<Line>& lines, const Dialect& dialect) {
  const std::size_t width = usual_width(lines);
  if (width < 2) return 0;
  std::size_t total = 0;
  for (const Line& line : lines) {
    if (line.fields.size() != width) continue;
    ++total;
    for (const Field field : line.fields) {
      if (!TableCell(field, dialect).is_text()) total += trim(field.typed).size() + 1;
    }
  }
  return total;
}

std::string best_delimiter(const std::string& text, std::size_t start, Dialect dialect) {
  if (dialect.usual_delimiter == '\0') dialect.usual_delimiter = ' ';
  const bool open_choice = dialect.usual_delimiter == ' ';
  const bool comma_in_numbers = dialect.decimal == ',' && text.find('"') == std::string::npos;
  std::string best(1, comma_in_numbers ? ';' : open_choice ? '\t' : dialect.usual_delimiter);
  std::size_t best_merit = 0;
  for (const char* candidate : {"\t", ";", ",", "::", "|", " "}) {
    dialect.delimiter = candidate;
    if (dialect.delimiter == "," && comma_in_numbers) continue;
    if (dialect.is_spaced() && best_merit > 0 && (!open_choice || best != ",")) continue;
    const std::size_t found = merit(sample(text, start, dialect), dialect);
    if (found > best_merit) best = candidate;
    best_merit = std::max(best_merit, found);
  }
  return best;
}

std::string named_delimiter(const std::string& name) {
  static const std::map<std::string, std::string> words{{"tab", "\t"},  {"\\t", "\t"},
                                                        {"space", " "}, {"whitespace", " "},
                                                        {"comma", ","}, {"semicolon", ";"}};
  if (const auto word = words.find(lower_case(name)); word != words.end()) return word->second;
  if (name.find_first_not_of("\t !#$%&*,/:;@\\^_|~") != std::string::npos) {
    throw Error("`read.delimiter` {} cannot separate fields; use a sign such as ';', tab or space",
                excerpt(name));
  }
  return name;
}

Index count_texts(std::span<const Field> fields, const Dialect& dialect) {
  return std::count_if(fields.begin(), fields.end(),
                       [&](Field field) { return TableCell(field, dialect).is_text(); });
}

}  // namespace

Dialect detect_dialect(const std::string& text, std::size_t& start, Dialect dialect,
                       const ReadOptions& options) {
  if (!options.decimal.empty() && options.decimal != "." && options.decimal != ",") {
    throw Error("`read.decimal` is '.' or ',', not {}", excerpt(options.decimal));
  }
  dialect.missing = split_list(lower_case(options.missing));
  if (dialect.origin) return dialect;
  dialect.decimal = options.decimal[0];
  dialect.declared = text.size() > 5 && lower_case(text.substr(0, 4)) == "sep=" && text[5] == '\n';
  start = dialect.declared ? 6 : 0;
  if (!options.delimiter.empty()) {
    dialect.delimiter = named_delimiter(options.delimiter);
  } else {
    dialect.delimiter =
        dialect.declared
            ? named_delimiter(text.substr(4, 1))
            : best_delimiter(text, skip_lines(text, options.skip_rows.value_or(0)), dialect);
  }
  return dialect;
}

std::size_t skip_titles(const std::string& text, std::size_t start, const Dialect& dialect,
                        std::vector<std::string>& warnings) {
  const std::vector<Line> lines = sample(text, start, dialect);
  const std::size_t width = usual_width(lines);
  const auto is_remark = [&](const Line& line) {
    return line.is_comment() && (line.fields.size() != width || dialect.is_spaced() || width == 1);
  };
  // A spreadsheet pads a title, and the empty line below it, to the width of the table.
  const auto could_be_title = [&](const Line& line) {
    if (is_remark(line)) return true;
    const TableCell corner(line.fields[0], dialect);
    const bool text_first =
        corner.is_text() || (corner.could_be_text() && line.fields.size() == 1 && width > 1);
    if (width > 1 && is_empty(std::span(line.fields).subspan(1))) {
      return text_first || line.fields[0].content().empty();
    }
    if (line.fields.size() + 1 == width && !line.before_blank && &line != &lines.back()) {
      const Line& next = *(&line + 1);  // R's header is one field short.
      if (count_texts(next.fields, dialect) < std::ssize(next.fields) - 1) return false;
    }
    return text_first && (line.fields.size() != width ||
                          (line.before_blank && &line != &lines.back() &&
                           count_texts((&line + 1)->fields, dialect) == std::ssize(line.fields)));
  };
  const auto first = std::find_if_not(lines.begin(), lines.end(), could_be_title);
  const auto unremarked = std::find_if_not(lines.begin(), lines.end(), is_remark);
  if (first == lines.end() || first == lines.begin()) return start;
  if (first == unremarked) return first->start;

  const Index texts = count_texts(first->fields, dialect);
  const Index years = std::ranges::count_if(first->fields, [](Field field) {
    const Index number = parse_integer(field.content()).value_or(0);
    return number >= 1800 && number <= 2100;
  });
  if (2 * texts > std::ssize(first->fields) ||
      (years >= 3 && years + texts + 1 >= std::ssize(first->fields)) ||
      (texts == 1 && width == 2 && first->fields[0].content().empty())) {
    return first->start;
  }
  // With no header below them, only lines that cannot be a row or a header are titles.
  const Line& title = *unremarked;
  const bool lone_text = !is_empty(title.fields) && is_empty(std::span(title.fields).subspan(1));
  const bool unlike_rows = title.fields.size() + 1 < width || texts == 0;
  if (!(lone_text && unlike_rows) && !(title.before_blank && title.fields.size() != width)) {
    return unremarked == lines.begin() ? start : title.start;
  }
  warnings.push_back(
      fmt::format("the text above line {} was read as a title; if it is not, set `read.skip_rows`",
                  line_at(text, first->start)));
  return first->start;
}

std::string cell_name(Index row, Index col) {
  std::string name = std::to_string(row + 1);
  for (; col >= 0; col = col / 26 - 1) name.insert(0, 1, static_cast<char>('A' + col % 26));
  return name;
}

std::vector<std::string> split_list(std::string_view list) {
  if (list.empty()) return {};
  const std::string text(list);
  Fields fields;
  split_record(text, 0, {}, fields);
  return texts_of(fields);
}

}  // namespace irls::files
