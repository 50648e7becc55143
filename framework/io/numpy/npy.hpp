// NumPy's encoding of one array, which is an .npy file or a member of an .npz archive.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/data.hpp"

namespace irls::files {
class Bytes;
struct StoredArray;
}  // namespace irls::files

namespace irls::files::npy {

/// An array of booleans, integers, reals or complex numbers, which stays where it is.
StoredArray open(const Bytes& bytes);
/// Reads such an array. NaN and infinity are left in place.
Array decode_numbers(std::string_view bytes);
/// Reads a vector of Unicode strings, as UTF-8.
std::vector<std::string> decode_strings(std::string_view bytes);

/// The start of an array of float64 or complex128, to be followed by number_data.
std::string number_header(const std::vector<Index>& shape, bool complex);
std::string number_data(const Numbers& numbers);

std::string encode(const std::vector<Index>& shape, const Numbers& numbers);
std::string encode(const std::vector<Index>& shape, std::span<const std::int32_t> integers);
std::string encode(const std::vector<std::string>& strings);

}  // namespace irls::files::npy
