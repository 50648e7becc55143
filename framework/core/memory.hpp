#pragma once

#include <string>

namespace irls {

/// The bytes that this process may use: the least of the machine's memory, its control group's
/// limit and its own address-space limit.
double memory_limit();

/// Such as "1.5 GB".
std::string format_bytes(double bytes);

}  // namespace irls
