// The vocabulary that every other header shares.
#pragma once

#include <complex>
#include <concepts>
#include <cstddef>
#include <string_view>

#define IRLS_API __attribute__((visibility("default")))

namespace irls {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

template <class S>
concept Scalar = std::same_as<S, double> || std::same_as<S, Complex>;

template <class S>
inline constexpr bool is_complex = std::same_as<S, Complex>;

struct Shape {
  Index rows = 0;
  Index cols = 0;

  Index size() const { return rows * cols; }
  Index shorter() const { return rows < cols ? rows : cols; }
  Index longer() const { return rows < cols ? cols : rows; }
  bool operator==(const Shape&) const = default;
};

/// The release, as "major.minor.patch".
IRLS_API std::string_view version();

}  // namespace irls
