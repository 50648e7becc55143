#pragma once

#include <optional>
#include <string>

#include "irls/base/error.hpp"

namespace irls {

/// The bytes that this process may use: the least of the machine's memory, its control group's
/// limit and its own address-space limit.
double memory_limit();

/// The bytes that the process may map, touched or not, if that is limited.
std::optional<double> mapping_limit();

/// Such as "1.5 GB".
std::string format_bytes(double bytes);

// A small file can declare, or unpack to, more than the machine holds. These throw Error if so.

void require_memory(Shape dense, Index bytes_per_cell);
/// Even with no entries, each row and each column takes some memory.
void require_room_for_lines(Shape shape);
/// Unpacked bytes may take an eighth of the memory: a buffer doubles as it grows, and is then
/// parsed.
void require_room_to_unpack(std::size_t bytes);

}  // namespace irls
