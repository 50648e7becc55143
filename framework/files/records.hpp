// Delimited text, quoted as in RFC 4180.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "irls/files.hpp"

namespace irls {
namespace files {

/// One field, as it was typed.
struct Field {
  std::string_view typed;

  bool is_quoted() const;
  /// What is inside the quotes and the surrounding blanks. Inner quotes are still doubled.
  std::string_view content() const;
  /// The text that the field stands for.
  std::string text() const;
};

using Fields = std::vector<Field>;

/// The records of a text. It stores where each one starts, and splits it on demand.
class Records {
 public:
  /// Throws if there are none. Blank lines count only inside a single column, as empty cells.
  Records(std::string text, char delimiter);

  Index size() const { return std::ssize(starts_); }

  /// Replaces `fields` with those of a record. They point into this object.
  void split(Index record, Fields& fields) const { scan(starts_[record], fields); }
  Fields operator[](Index record) const;
  /// The first field of each record, from `first_record` on.
  Fields first_column(Index first_record) const;

  /// As split, and throws unless there are `width` fields.
  void split_exactly(Index record, Index width, Fields& fields) const;

  /// "line 3" or "line 3, column 2", for a message. It takes a pass over the text.
  std::string place(Index record) const;
  std::string place(Index record, Index field) const;

 private:
  /// Splits the record at `start`, and returns the start of the next.
  std::size_t scan(std::size_t start, Fields& fields) const;
  std::size_t end_of_field(std::size_t start) const;
  void reject_other_delimiters() const;

  std::string text_;
  char delimiter_;
  std::vector<std::size_t> starts_;
};

/// Appends a field as it was typed, adding quotes only if it holds the new delimiter.
void append_field(std::string& line, Field field, char delimiter);

}  // namespace files

/// A table or a list of cells, as it was typed.
struct Layout {
  files::Records records;
  bool header = false;
  bool row_names = false;

  Index first_row() const { return header ? 1 : 0; }
  Index first_column() const { return row_names ? 1 : 0; }
};

}  // namespace irls
