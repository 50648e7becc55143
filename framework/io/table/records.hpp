// Delimited text, quoted as in RFC 4180.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/table/dialect.hpp"

namespace irls::files {

/// One field, as it was typed.
struct Field {
  std::string_view typed;

  bool is_quoted() const;
  /// What is inside the quotes and the surrounding blanks. Inner quotes are still doubled.
  std::string_view content() const;
  /// The text that the field stands for, without any guard against spreadsheets.
  std::string text() const;
};

using Fields = std::vector<Field>;

std::vector<std::string> texts_of(const Fields& fields);

/// Whether no field has any content.
bool is_empty(std::span<const Field> fields);
inline bool is_blank(const Fields& line) {
  return line.size() == 1 && !line[0].is_quoted() && is_empty(line);
}

/// Splits the record at `start`, and returns the start of the next. A quote that does not enclose
/// its whole field is an ordinary character.
std::size_t split_record(const std::string& text, std::size_t start, const Dialect& dialect,
                         Fields& fields);

/// The records of a file. It stores where each one starts, and splits it on demand.
class Records {
 public:
  /// Throws if there are none. Titles and notes are not records. Blank lines count only inside a
  /// single column, as empty cells.
  Records(std::string bytes, Dialect known, const ReadOptions& options,
          std::vector<std::string>& warnings);

  Index size() const { return std::ssize(starts_); }
  const Dialect& dialect() const { return dialect_; }
  void set_decimal(char mark) { dialect_.decimal = mark; }

  /// Replaces `fields` with those of a record. They point into this object.
  void split(Index record, Fields& fields) const {
    split_record(text_, starts_[record], dialect_, fields);
  }
  Fields operator[](Index record) const;
  /// The first field of each record, from `first_record` on.
  Fields first_column(Index first_record) const;

  /// As split, and throws unless there are `width` fields.
  void split_exactly(Index record, Index width, Fields& fields) const;

  /// The lines between a record and the one before it. With size(), those after the last.
  std::vector<Fields> lines_above(Index record) const;

  /// Makes blank lines of the records that have only delimiters, unless all are such.
  void drop_empty();

  /// Makes notes of these records, which are in ascending order.
  void drop(const std::vector<Index>& records);

  /// "line 3" or "line 3, column 2", for a message. It takes a pass over the text.
  std::string place(Index record) const;
  std::string place(Index record, Index field) const;

 private:
  void index_from(std::size_t start);
  void drop_notes(std::vector<std::string>& warnings);
  void require_sound_quotes(const Fields& fields) const;

  std::string text_;
  Dialect dialect_;
  std::size_t top_ = 0;  ///< The offset below any "sep=" line.
  std::vector<std::size_t> starts_;
  std::vector<std::size_t> ends_;
};

}  // namespace irls::files
