#include "io/market/header.hpp"

#include <fmt/ranges.h>

#include <initializer_list>

#include "io/entries.hpp"

namespace irls::files {
namespace {

/// The position of the next word among `choices`.
std::size_t take_keyword(Words& words, std::string_view what,
                         std::initializer_list<std::string_view> choices) {
  const std::string word = lower_case(words.take(what));
  const auto* found = std::find(choices.begin(), choices.end(), word);
  if (found != choices.end()) return found - choices.begin();

  throw Error("unknown {} {}; expected one of: {}", what, excerpt(word), fmt::join(choices, ", "));
}

}  // namespace

MarketHeader take_market_header(Words& words) {
  if (!words.next_line() || !is_one_of(words.take("banner"), {"%%matrixmarket", "%matrixmarket"})) {
    throw Error("a Matrix Market file starts with %%MatrixMarket");
  }
  MarketHeader header;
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
  const Index rows = words.take_integer("number of rows");
  const Index cols = words.take_integer("number of columns");
  header.shape = checked_shape(rows, cols);
  if (header.symmetry != Symmetry::general && rows != cols) {
    throw Error("a matrix with a symmetry must be square, but this one is {} x {}", rows, cols);
  }
  if (header.coordinate) {
    header.entries = words.take_integer("number of entries");
    if (header.entries < 0) throw Error("the number of entries is negative");
  } else {
    const Index longest = rows - first_stored_row(header.symmetry, 0);
    const bool triangle = header.symmetry != Symmetry::general;
    header.entries = triangle ? longest * (longest + 1) / 2 : rows * cols;
  }
  words.require_line_end();
  return header;
}

void require_entry_count(const MarketHeader& header, Index found) {
  if (found > header.entries) throw Error("too many entries: the file declares {}", header.entries);
  if (found < header.entries) {
    throw Error("the file is truncated: it has {} of the {} entries that it declares", found,
                header.entries);
  }
}

}  // namespace irls::files
