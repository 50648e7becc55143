#include "files/records.hpp"

#include <algorithm>

#include "files/input.hpp"
#include "files/text.hpp"
#include "irls/error.hpp"

namespace irls::files {
namespace {

std::string_view delimiter_name(char delimiter) {
  if (delimiter == ';') return "semicolons";
  return delimiter == ',' ? "commas" : "tabs";
}

bool has_unquoted(Field field, char c) {
  return !field.is_quoted() && field.content().find(c) != std::string_view::npos;
}

}  // namespace

bool Field::is_quoted() const {
  const std::string_view inner = trim(typed);
  return inner.size() >= 2 && inner.front() == '"' && inner.back() == '"';
}

std::string_view Field::content() const {
  const std::string_view inner = trim(typed);
  return is_quoted() ? inner.substr(1, inner.size() - 2) : inner;
}

std::string Field::text() const {
  const std::string_view inner = content();
  if (!is_quoted()) return std::string(inner);
  std::string plain;
  for (std::size_t k = 0; k < inner.size(); k += inner[k] == '"' ? 2 : 1) plain += inner[k];
  return plain;
}

Records::Records(std::string text, char delimiter) : text_(std::move(text)), delimiter_(delimiter) {
  std::vector<std::size_t> with_blanks;
  std::size_t widest = 0;
  Fields fields;
  for (std::size_t start = 0, next = 0; start < text_.size(); start = next) {
    next = scan(start, fields);
    widest = std::max(widest, fields.size());
    if (fields.size() > 1 || !trim(fields[0].typed).empty()) starts_.push_back(start);
    if (widest == 1) with_blanks.push_back(start);
  }
  if (starts_.empty()) throw Error("the file is empty");
  reject_other_delimiters();
  if (widest == 1) {
    std::erase_if(with_blanks, [&](std::size_t start) { return start > starts_.back(); });
    starts_ = std::move(with_blanks);
  }
}

Fields Records::operator[](Index record) const {
  Fields fields;
  split(record, fields);
  return fields;
}

Fields Records::first_column(Index first_record) const {
  Fields column;
  for (Index record = first_record; record < size(); ++record) {
    const std::size_t start = starts_[record];
    column.push_back({std::string_view(text_).substr(start, end_of_field(start) - start)});
  }
  return column;
}

void Records::split_exactly(Index record, Index width, Fields& fields) const {
  split(record, fields);
  if (std::ssize(fields) != width) {
    throw Error("{}: expected {} field{} as on the lines above, but found {}",
                place(record, std::min(width, std::ssize(fields))), width, width == 1 ? "" : "s",
                fields.size());
  }
}

std::string Records::place(Index record) const {
  return fmt::format("line {}", line_at(text_, starts_[record]));
}

std::string Records::place(Index record, Index field) const {
  return fmt::format("{}, column {}", place(record), field + 1);
}

std::size_t Records::scan(std::size_t start, Fields& fields) const {
  fields.clear();
  while (true) {
    const std::size_t end = end_of_field(start);
    fields.push_back({std::string_view(text_).substr(start, end - start)});
    start = end + 1;
    if (text_[end] != delimiter_) return start;
  }
}

// Decoded text holds no NUL, so the string's terminator stops each loop.
std::size_t Records::end_of_field(std::size_t start) const {
  const auto ends_field = [&](char c) { return c == delimiter_ || c == '\n' || c == '\0'; };
  std::size_t at = start;
  const auto skip_blanks = [&] {
    while (is_blank(text_[at]) && text_[at] != delimiter_) ++at;
  };
  skip_blanks();
  if (text_[at] != '"') {
    while (!ends_field(text_[at])) ++at;
    return at;
  }
  while (text_[at] == '"') {  // A doubled quote closes and reopens.
    at = text_.find('"', at + 1);
    if (at == std::string::npos) {
      throw Error("line {}: a quote is never closed", line_at(text_, start));
    }
    ++at;
  }
  skip_blanks();
  if (!ends_field(text_[at])) {
    throw Error("line {}: a quoted field is followed by {}, but fields are separated by {}",
                line_at(text_, start), excerpt(text_.substr(at, 1)), delimiter_name(delimiter_));
  }
  return at;
}

// "a;1,5" would otherwise read as a row named "a;1" with the value 5.
void Records::reject_other_delimiters() const {
  Fields fields;
  for (const char other : {';', '\t', ','}) {
    const auto uses_other = [&](std::size_t start) {
      scan(start, fields);
      if (other == ',' && fields.size() > 1) return false;  // Commas are common in names.
      return std::any_of(fields.begin(), fields.end(),
                         [&](Field field) { return has_unquoted(field, other); });
    };
    if (std::all_of(starts_.begin(), starts_.end(), uses_other)) {
      throw Error("{}: the fields seem to be separated by {}; use commas in .csv and tabs in .tsv",
                  place(0), delimiter_name(other));
    }
  }
}

void append_field(std::string& line, Field field, char delimiter) {
  if (field.typed.find(delimiter) == std::string_view::npos) {
    line += field.typed;
    return;
  }
  line += '"';
  for (const char c : field.text()) line.append(c == '"' ? 2 : 1, c);
  line += '"';
}

}  // namespace irls::files
