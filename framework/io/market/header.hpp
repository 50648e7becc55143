#pragma once

#include "io/text/words.hpp"

namespace irls::files {

enum class Symmetry { general, symmetric, skew, hermitian };

struct MarketHeader {
  bool coordinate = false;
  bool pattern = false;
  bool complex = false;
  Symmetry symmetry = Symmetry::general;
  Shape shape;
  Index entries = 0;  ///< The lines of data that follow.
};

/// Takes the banner, the comments and the size line.
MarketHeader take_market_header(Words& words);

/// Throws unless `found` lines of data are as many as the header declares.
void require_entry_count(const MarketHeader& header, Index found);

/// The row at which a column of an array file starts.
inline Index first_stored_row(Symmetry symmetry, Index col) {
  if (symmetry == Symmetry::general) return 0;
  return symmetry == Symmetry::skew ? col + 1 : col;
}

}  // namespace irls::files
