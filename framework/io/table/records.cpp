#include "io/table/records.hpp"

#include <algorithm>

#include "base/memory.hpp"
#include "io/table/cell.hpp"
#include "io/table/guard.hpp"
#include "io/text/input.hpp"

namespace irls::files {
namespace {

// Decoded text holds no NUL, so the string's terminator stops each loop.
class Scanner {
 public:
  Scanner(const std::string& text, const Dialect& dialect)
      : text_(text), delimiter_(dialect.delimiter), spaced_(dialect.is_spaced()) {}

  bool ends_line(std::size_t at) const { return text_[at] == '\n' || text_[at] == '\0'; }

  std::size_t after_padding(std::size_t at) const {
    while (is_blank(text_[at]) && (spaced_ || !at_delimiter(at))) ++at;
    return at;
  }

  /// The offset after the quote that closes the one at `at`, or npos.
  std::size_t after_quotes(std::size_t at) const {
    while (text_[at] == '"') {  // A doubled quote closes and reopens.
      at = text_.find('"', at + 1);
      if (at == std::string::npos) return at;
      ++at;
    }
    return at;
  }

  std::size_t end_of_field(std::size_t start) const {
    std::size_t at = after_padding(start);
    if (text_[at] == '"') {
      std::size_t end = after_quotes(at);
      if (end != std::string::npos && !spaced_) end = after_padding(end);
      if (end != std::string::npos && ends_field(end)) return end;
    }
    while (!ends_field(at)) ++at;
    return at;
  }

 private:
  bool ends_field(std::size_t at) const { return ends_line(at) || at_delimiter(at); }

  bool at_delimiter(std::size_t at) const {
    if (spaced_) return is_blank(text_[at]);
    return text_[at] == delimiter_[0] &&
           (delimiter_.size() == 1 || text_.compare(at, delimiter_.size(), delimiter_) == 0);
  }

  const std::string& text_;
  std::string_view delimiter_;
  bool spaced_;
};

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
  if (!is_quoted()) return unguarded_text(std::string(inner));
  std::string plain;
  for (std::size_t k = 0; k < inner.size(); k += inner[k] == '"' ? 2 : 1) plain += inner[k];
  return unguarded_text(std::move(plain));
}

std::vector<std::string> texts_of(const Fields& fields) {
  std::vector<std::string> texts;
  for (const Field field : fields) texts.push_back(field.text());
  return texts;
}

bool is_empty(std::span<const Field> fields) {
  return std::all_of(fields.begin(), fields.end(),
                     [](Field field) { return field.content().empty(); });
}

std::size_t split_record(const std::string& text, std::size_t start, const Dialect& dialect,
                         Fields& fields) {
  const Scanner scanner(text, dialect);
  const bool spaced = dialect.is_spaced();
  // Each column of a table takes some hundred bytes, however short its fields are.
  static const auto most_fields = static_cast<std::size_t>(memory_limit() / 512);
  fields.clear();
  if (spaced) start = scanner.after_padding(start);
  while (true) {
    const std::size_t end = scanner.end_of_field(start);
    if (fields.size() == most_fields) {
      throw Error("line {}: its {} or more fields would not fit in memory", line_at(text, start),
                  most_fields);
    }
    fields.push_back({std::string_view(text).substr(start, end - start)});
    const std::size_t next = spaced ? scanner.after_padding(end) : end;
    if (scanner.ends_line(next)) return next + 1;
    start = spaced ? next : next + dialect.delimiter.size();
  }
}

Records::Records(std::string bytes, Dialect known, const ReadOptions& options,
                 std::vector<std::string>& warnings) {
  const bool marked = !is_plain_utf8(bytes);
  text_ = decode_text(std::move(bytes), options.encoding, &warnings);
  for (std::size_t at = 0; known.backslashes && (at = text_.find("\\\"", at)) != std::string::npos;
       at += 2)
    text_[at] = '"';
  if (const Index lines = line_at(text_, text_.size()); 32.0 * lines > memory_limit())
    throw Error("its {} lines would not fit in memory", lines);
  dialect_ = detect_dialect(text_, top_, std::move(known), options);
  dialect_.marked = marked && std::any_of(text_.begin(), text_.end(),
                                          [](unsigned char byte) { return byte >= 0x80; });
  index_from(options.skip_rows
                 ? std::max(top_, skip_lines(text_, *options.skip_rows -
                                                        dialect_.origin.value_or(Shape{0, 0}).rows))
                 : skip_titles(text_, top_, dialect_, warnings));
  drop_notes(warnings);
}

void Records::index_from(std::size_t start) {
  std::vector<std::size_t> with_blanks;
  std::size_t widest = 0;
  Fields fields;
  for (std::size_t next = 0; start < text_.size(); start = next) {
    next = split_record(text_, start, dialect_, fields);
    require_sound_quotes(fields);
    widest = std::max(widest, fields.size());
    if (widest == 1) with_blanks.push_back(start);
    if (is_blank(fields)) continue;
    starts_.push_back(start);
    ends_.push_back(next);
  }
  if (starts_.empty()) throw Error("the file is empty");
  if (widest > 1) return;
  std::erase_if(with_blanks, [&](std::size_t blank) { return blank > starts_.back(); });
  starts_ = std::move(with_blanks);
  ends_.erase(ends_.begin(), ends_.end() - 1);
  ends_.insert(ends_.begin(), starts_.begin() + 1, starts_.end());
}

void Records::drop_notes(std::vector<std::string>& warnings) {
  if ((*this)[0].size() < 2) return;
  const auto is_note = [&](const Fields& line) {
    return line.size() == 1 && TableCell(line[0], dialect_).could_be_text();
  };
  Index kept = size();
  while (kept > 2 && is_note((*this)[kept - 1])) --kept;
  if (kept == size()) return;
  warnings.push_back(place(kept) + " has only text, so it was read as a note below the data");
  starts_.resize(kept);
  ends_.resize(kept);
}

void Records::drop_empty() {
  Fields fields;
  Index kept = 0;
  for (Index record = 0; record < size(); ++record) {
    split(record, fields);
    if (is_empty(fields)) continue;
    starts_[kept] = starts_[record];
    ends_[kept++] = ends_[record];
  }
  if (kept == 0) return;
  starts_.resize(kept);
  ends_.resize(kept);
}

void Records::drop(const std::vector<Index>& records) {
  Index kept = 0;
  auto next = records.begin();
  for (Index record = 0; record < size(); ++record) {
    if (next != records.end() && *next == record) {
      ++next;
      continue;
    }
    starts_[kept] = starts_[record];
    ends_[kept++] = ends_[record];
  }
  starts_.resize(kept);
  ends_.resize(kept);
}

void Records::require_sound_quotes(const Fields& fields) const {
  for (const Field field : fields) {
    const std::string_view typed = trim(field.typed);
    if (!typed.starts_with('"')) continue;
    const std::size_t start = typed.data() - text_.data();
    const std::size_t end = Scanner(text_, dialect_).after_quotes(start);
    if (end == start + typed.size()) continue;
    if (end == std::string::npos)
      throw Error("line {}: a quote is never closed", line_at(text_, start));
    throw Error(
        "line {}: a quoted field is followed by {}; if that separates fields, set `read.delimiter`",
        line_at(text_, start), excerpt(text_.substr(end, 1)));
  }
}

Fields Records::operator[](Index record) const {
  Fields fields;
  split(record, fields);
  return fields;
}

Fields Records::first_column(Index first_record) const {
  const Scanner scanner(text_, dialect_);
  Fields column;
  for (Index record = first_record; record < size(); ++record) {
    const std::size_t start = starts_[record];
    column.push_back({std::string_view(text_).substr(start, scanner.end_of_field(start) - start)});
  }
  return column;
}

std::vector<Fields> Records::lines_above(Index record) const {
  const std::size_t end = record < size() ? starts_[record] : text_.size();
  std::vector<Fields> lines;
  for (std::size_t start = record == 0 ? top_ : ends_[record - 1]; start < end;) {
    start = split_record(text_, start, dialect_, lines.emplace_back());
  }
  return lines;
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
  const Index line = line_at(text_, starts_[record]);
  return dialect_.origin ? fmt::format("row {}", dialect_.origin->rows + line)
                         : fmt::format("line {}", line);
}

std::string Records::place(Index record, Index field) const {
  if (const auto& origin = dialect_.origin)
    return "cell " +
           cell_name(origin->rows + line_at(text_, starts_[record]) - 1, origin->cols + field);
  return fmt::format("{}, column {}", place(record), field + 1);
}

}  // namespace irls::files
