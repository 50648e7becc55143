#include "files/matrix_market_parser.hpp"

#include <algorithm>
#include <atomic>

#include <initializer_list>

#include "files/entries.hpp"
#include "files/text.hpp"
#include "irls/error.hpp"
#include "irls/parallel.hpp"

namespace irls::files {
namespace {

/// Walks through a text line by line and word by word.
class Words {
 public:
  explicit Words(std::string_view text) : rest_(text) {}

  Index line_number() const { return line_number_; }
  Index bytes_left() const { return std::ssize(rest_); }
  std::string_view rest() const { return rest_; }

  /// Moves to the next line that is not blank. False at the end of the text.
  bool next_line() {
    while (!rest_.empty()) {
      const std::size_t length = std::min(rest_.find('\n'), rest_.size());
      line_ = trim(rest_.substr(0, length));
      rest_.remove_prefix(std::min(length + 1, rest_.size()));
      ++line_number_;
      if (!line_.empty()) return true;
    }
    return false;
  }

  /// As next_line, and passes over comments.
  bool next_data_line() {
    while (next_line()) {
      if (line_.front() != '%') return true;
    }
    return false;
  }

  std::string_view take(std::string_view what) {
    if (line_.empty()) throw Error("the line ends before its {}", what);
    const char* end = std::find_if(line_.begin(), line_.end(), [](char c) { return is_blank(c); });
    const std::string_view word(line_.begin(), end);
    line_ = trim(line_.substr(word.size()));
    return word;
  }

  /// Takes the next word if `read`, which removes a number from the front of a text, uses all of
  /// it.
  template <class T, class Read>
  bool take_number(T& number, Read read) {
    std::string_view rest = line_;
    const auto value = read(rest);
    if (!value || (!rest.empty() && !is_blank(rest.front()))) return false;
    line_ = trim(rest);
    number = *value;
    return true;
  }

  void require_line_end() const {
    if (!line_.empty()) throw Error("unexpected {} at the end of the line", excerpt(line_));
  }

 private:
  std::string_view rest_;
  std::string_view line_;
  Index line_number_ = 0;
};

enum class Symmetry { general, symmetric, skew, hermitian };

struct Header {
  bool coordinate = false;
  bool pattern = false;
  bool complex = false;
  Symmetry symmetry = Symmetry::general;
  Shape shape;
  Index entries = 0;  ///< The lines of data that follow.
};

/// The position of the next word among `choices`.
std::size_t take_keyword(Words& words, std::string_view what,
                         std::initializer_list<std::string_view> choices) {
  const std::string word = lower_case(words.take(what));
  const auto* found = std::find(choices.begin(), choices.end(), word);
  if (found != choices.end()) return found - choices.begin();
  std::string list;
  for (const std::string_view choice : choices) list.append(list.empty() ? "" : ", ") += choice;
  throw Error("unknown {} {}; expected one of: {}", what, excerpt(word), list);
}

/// Up to ten digits. This is most of the work on a large file, and quicker than std::from_chars.
std::optional<Index> take_digits(std::string_view& text) {
  Index value = 0;
  std::size_t count = 0;
  for (; count < std::min<std::size_t>(text.size(), 10) && text[count] >= '0' && text[count] <= '9';
       ++count) {
    value = 10 * value + (text[count] - '0');
  }
  text.remove_prefix(count);
  return count > 0 ? std::optional(value) : std::nullopt;
}

Index take_integer(Words& words, std::string_view what) {
  if (Index value = 0; words.take_number(value, take_digits)) return value;
  const std::string_view word = words.take(what);
  const auto value = parse_integer(word);
  if (!value) throw Error("the {} {} is not a whole number", what, excerpt(word));
  return *value;
}

Index take_index(Words& words, std::string_view what, Index size) {
  const Index index = take_integer(words, what);
  if (index < 1 || index > size) throw Error("{} {} is out of range 1 to {}", what, index, size);
  return index - 1;
}

double take_value(Words& words, std::string_view what) {
  double value = 0;
  if (!words.take_number(value, take_real)) {
    throw Error("{} is not a number", excerpt(words.take(what)));
  }
  if (std::isinf(value)) throw Error("the {} is infinite", what);
  return value;
}

/// The row at which a column of an array file starts.
Index first_stored_row(Symmetry symmetry, Index col) {
  if (symmetry == Symmetry::general) return 0;
  return symmetry == Symmetry::skew ? col + 1 : col;
}

Header take_header(Words& words) {
  if (!words.next_line() || lower_case(words.take("banner")) != "%%matrixmarket") {
    throw Error("a Matrix Market file starts with %%MatrixMarket");
  }
  Header header;
  take_keyword(words, "object", {"matrix"});
  header.coordinate = take_keyword(words, "format", {"coordinate", "array"}) == 0;
  const std::size_t field = take_keyword(
      words, "field", {"pattern", "complex", "real", "double", "integer", "unsigned-integer"});
  header.pattern = field == 0;
  header.complex = field == 1;
  header.symmetry = static_cast<Symmetry>(
      take_keyword(words, "symmetry", {"general", "symmetric", "skew-symmetric", "hermitian"}));
  words.require_line_end();

  if (!words.next_data_line()) throw Error("the file is truncated: it has no size line");
  const Index rows = take_integer(words, "number of rows");
  const Index cols = take_integer(words, "number of columns");
  header.shape = checked_shape(rows, cols);
  if (header.symmetry != Symmetry::general && rows != cols) {
    throw Error("a matrix with a symmetry must be square, but this one is {} x {}", rows, cols);
  }
  if (header.coordinate) {
    header.entries = take_integer(words, "number of entries");
    if (header.entries < 0) throw Error("the number of entries is negative");
  } else {
    const Index longest = rows - first_stored_row(header.symmetry, 0);
    const bool triangle = header.symmetry != Symmetry::general;
    header.entries = triangle ? longest * (longest + 1) / 2 : rows * cols;
  }
  words.require_line_end();
  return header;
}

/// The declared number of entries, or as many as the rest of the file could hold.
Index credible_entries(const Words& words, const Header& header) {
  return std::min(header.entries, words.bytes_left() / (header.coordinate ? 4 : 2) + 1);
}

/// Calls `visit(row, col)` for each entry, with `words` at its value.
template <class Visit>
void for_each_entry(Words& words, const Header& header, Visit visit) {
  Index row = first_stored_row(header.symmetry, 0);
  Index col = 0;
  for (Index k = 0; k < header.entries; ++k) {
    if (!words.next_data_line()) {
      throw Error("the file is truncated: it has {} of the {} entries that it declares", k,
                  header.entries);
    }
    if (header.coordinate) {
      row = take_index(words, "row index", header.shape.rows);
      col = take_index(words, "column index", header.shape.cols);
    }
    visit(row, col);
    if (++row == header.shape.rows) row = first_stored_row(header.symmetry, ++col);
  }
  if (words.next_data_line()) {
    throw Error("too many entries: the file declares {}", header.entries);
  }
}

Complex mirrored(Symmetry symmetry, Complex value) {
  if (symmetry == Symmetry::skew) return -value;
  return symmetry == Symmetry::hermitian ? std::conj(value) : value;
}

/// Takes the value of the entry at which `words` stands, and adds it with its mirror image.
void take_entry(Words& words, const Header& header, NanIs nan, Index row, Index col,
                Observations& entries) {
  Complex value = take_value(words, "value");
  if (header.complex) value.imag(take_value(words, "imaginary part"));
  words.require_line_end();
  if (!is_finite(value)) {
    if (nan == NanIs::hole) return;
    throw Error("the value is NaN, but this array must have no holes");
  }
  add_entry(entries, row, col, value, header.complex);
  if (header.symmetry == Symmetry::general) return;
  const Complex image = mirrored(header.symmetry, value);
  if (row != col) {
    add_entry(entries, col, row, image, header.complex);
  } else if (image != value) {
    throw Error("the diagonal of a {}", header.symmetry == Symmetry::skew
                                            ? "skew-symmetric matrix must be zero"
                                            : "Hermitian matrix must be real");
  }
}

/// Parses the body of a coordinate file in pieces, in parallel. Returns false at any fault, which
/// the line-by-line parser then finds again and places.
bool take_in_pieces(std::string_view body, const Header& header, NanIs nan, Observations& entries) {
  constexpr Index piece_size = 1 << 20;
  const auto line_start = [&](Index at) {
    return at == 0 ? 0 : std::min(body.find('\n', at - 1), body.size() - 1) + 1;
  };
  std::vector<Observations> pieces(std::ssize(body) / piece_size + 1);
  std::atomic<Index> lines = 0;
  try {
    parallel_for(std::ssize(body), piece_size, [&](Index begin, Index end) {
      Words words(body.substr(line_start(begin), line_start(end) - line_start(begin)));
      Observations piece;
      reserve(piece, std::ranges::count(words.rest().substr(0, piece_size / 64), '\n') * 68,
              header.complex);
      Index count = 0;
      for (; words.next_data_line(); ++count) {
        const Index row = take_index(words, "row index", header.shape.rows);
        take_entry(words, header, nan, row, take_index(words, "column index", header.shape.cols),
                   piece);
      }
      pieces[begin / piece_size] = std::move(piece);
      lines += count;
    });
  } catch (const Error&) {
    return false;
  }
  if (lines != header.entries) return false;
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  for (const Observations& piece : pieces) {
    append(entries.cells.row, piece.cells.row);
    append(entries.cells.col, piece.cells.col);
    append(entries.values.real, piece.values.real);
    append(entries.values.imag, piece.values.imag);
  }
  return true;
}

Observations take_entries(Words& words, NanIs nan) {
  const Header header = take_header(words);
  if (header.pattern) throw Error("a pattern file has no values; it can only be a query");
  const bool mirror = header.symmetry != Symmetry::general;
  Observations entries{header.shape};
  reserve(entries, credible_entries(words, header) * (mirror ? 2 : 1), header.complex);
  if (header.coordinate && take_in_pieces(words.rest(), header, nan, entries)) return entries;
  for_each_entry(words, header,
                 [&](Index row, Index col) { take_entry(words, header, nan, row, col, entries); });
  if (header.symmetry == Symmetry::skew && !header.coordinate) {
    for (Index k = 0; k < header.shape.rows; ++k) add_entry(entries, k, k, 0, header.complex);
  }
  return entries;
}

Observations take_cells(Words& words) {
  const Header header = take_header(words);
  if (!header.coordinate) throw Error("a query must be a coordinate file, not an array");
  Observations listed{header.shape};
  for_each_entry(words, header, [&](Index row, Index col) {
    listed.cells.row.push_back(static_cast<std::int32_t>(row));
    listed.cells.col.push_back(static_cast<std::int32_t>(col));
  });
  return listed;
}

/// Runs `parse`, adding to an error the line that it had reached.
template <class Parse>
Observations with_line_numbers(std::string_view text, Parse parse) {
  if (text.empty()) throw Error("the file is empty");
  Words words(text);
  try {
    return parse(words);
  } catch (const Error& error) {
    throw Error("line {}: {}", words.line_number(), error.what());
  }
}

}  // namespace

Observations parse_market_entries(std::string_view text, NanIs nan) {
  return with_line_numbers(text, [&](Words& words) { return take_entries(words, nan); });
}

Observations parse_market_cells(std::string_view text) {
  return with_line_numbers(text, take_cells);
}

}  // namespace irls::files
