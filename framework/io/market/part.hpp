// Reading a coordinate file in parts, so that no process holds all of it.
#pragma once

#include <filesystem>

#include "io/market/header.hpp"

namespace irls::files {

/// Whether this is an uncompressed Matrix Market coordinate file whose header is sound and plain.
bool can_read_in_parts(const std::filesystem::path& path);

struct MarketPart {
  MarketHeader header;
  /// With those that the symmetry implies. Cells may repeat.
  Observations entries;
  /// The lines that had an entry.
  Index lines = 0;
};

/// The lines that start in one of `count` equal runs of the file's bytes. Errors leave the file's
/// name to the caller.
MarketPart read_market_part(const std::filesystem::path& path, int index, int count);

}  // namespace irls::files
