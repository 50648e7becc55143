#include "io/market/parser.hpp"

#include <algorithm>
#include <atomic>

#include "io/entries.hpp"
#include "irls/base/parallel.hpp"

namespace irls::files {
namespace {

Index take_index(Words& words, std::string_view what, Index size) {
  const Index index = words.take_integer(what);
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

/// The declared number of entries, or as many as the rest of the file could hold.
Index credible_entries(const Words& words, const MarketHeader& header) {
  return std::min(header.entries, words.bytes_left() / (header.coordinate ? 4 : 2) + 1);
}

/// Calls `visit(row, col)` for each entry, with `words` at its value.
template <class Visit>
void for_each_entry(Words& words, const MarketHeader& header, Visit visit) {
  Index row = first_stored_row(header.symmetry, 0);
  Index col = 0;
  for (Index k = 0; k < header.entries; ++k) {
    if (!words.next_data_line()) require_entry_count(header, k);
    if (header.coordinate) {
      row = take_index(words, "row index", header.shape.rows);
      col = take_index(words, "column index", header.shape.cols);
    }
    visit(row, col);
    if (++row == header.shape.rows) row = first_stored_row(header.symmetry, ++col);
  }
  if (words.next_data_line()) require_entry_count(header, header.entries + 1);
}

Complex mirrored(Symmetry symmetry, Complex value) {
  if (symmetry == Symmetry::skew) return -value;
  return symmetry == Symmetry::hermitian ? std::conj(value) : value;
}

/// Takes the value of the entry at which `words` stands, and adds it with its mirror image.
void take_entry(Words& words, const MarketHeader& header, NanIs nan, Index row, Index col,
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

/// Takes all the lines that are left of a coordinate file, and returns their number.
Index take_lines(Words& words, const MarketHeader& header, NanIs nan, Observations& entries) {
  Index count = 0;
  for (; words.next_data_line(); ++count) {
    const Index row = take_index(words, "row index", header.shape.rows);
    take_entry(words, header, nan, row, take_index(words, "column index", header.shape.cols),
               entries);
  }
  return count;
}

/// As take_lines(), in parallel pieces. Returns nothing at any fault, which a parse line by line
/// then finds again and places.
std::optional<Index> take_in_pieces(std::string_view body, const MarketHeader& header, NanIs nan,
                                    Observations& entries) {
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
      lines += take_lines(words, header, nan, piece);
      pieces[begin / piece_size] = std::move(piece);
    });
  } catch (const Error&) {
    return std::nullopt;
  }
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  for (const Observations& piece : pieces) {
    append(entries.cells.row, piece.cells.row);
    append(entries.cells.col, piece.cells.col);
    append(entries.values.real, piece.values.real);
    append(entries.values.imag, piece.values.imag);
  }
  return lines;
}

Observations take_entries(Words& words, NanIs nan) {
  const MarketHeader header = take_market_header(words);
  if (header.pattern) throw Error("a pattern file has no values; it can only be a query");
  const bool mirror = header.symmetry != Symmetry::general;
  Observations entries{header.shape};
  const Index room = credible_entries(words, header) * (mirror ? 2 : 1);
  reserve(entries, room, header.complex);
  if (header.coordinate && take_in_pieces(words.rest(), header, nan, entries) == header.entries)
    return entries;
  entries = {header.shape};
  reserve(entries, room, header.complex);
  for_each_entry(words, header,
                 [&](Index row, Index col) { take_entry(words, header, nan, row, col, entries); });
  if (header.symmetry == Symmetry::skew && !header.coordinate) {
    for (Index k = 0; k < header.shape.rows; ++k) add_entry(entries, k, k, 0, header.complex);
  }
  return entries;
}

Observations take_cells(Words& words) {
  const MarketHeader header = take_market_header(words);
  if (!header.coordinate) throw Error("a query must be a coordinate file, not an array");
  Observations listed{header.shape};
  for_each_entry(words, header, [&](Index row, Index col) {
    listed.cells.row.push_back(static_cast<std::int32_t>(row));
    listed.cells.col.push_back(static_cast<std::int32_t>(col));
  });
  return listed;
}

}  // namespace

Observations parse_market_entries(std::string_view text, NanIs nan) {
  return with_line_numbers(Words(text), [&](Words& words) { return take_entries(words, nan); });
}

Observations parse_market_operator(std::string_view text) {
  return with_line_numbers(Words(text), [](Words& words) {
    Words ahead = words;
    const MarketHeader header = take_market_header(ahead);
    if (!header.pattern) return take_entries(words, NanIs::error);
    const Cells listed = take_cells(words).cells;
    Observations entries{header.shape};
    for (Index k = 0; k < listed.size(); ++k) {
      const auto [i, j] = std::pair(listed.row[k], listed.col[k]);
      add_entry(entries, i, j, 1, false);
      if (header.symmetry != Symmetry::general && i != j)
        add_entry(entries, j, i, mirrored(header.symmetry, 1), false);
    }
    return entries;
  });
}

Observations parse_market_cells(std::string_view text) {
  return with_line_numbers(Words(text), take_cells);
}

Index parse_market_lines(std::string_view text, const MarketHeader& header,
                         const std::function<Index()>& lines_before, Observations& entries) {
  if (const auto count = take_in_pieces(text, header, NanIs::hole, entries)) return *count;
  return with_line_numbers(Words(text, lines_before()), [&](Words& words) {
    return take_lines(words, header, NanIs::hole, entries);
  });
}

}  // namespace irls::files
