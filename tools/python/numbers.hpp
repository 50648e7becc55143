// Numbers cross as bytes of float64 or int32, so that nothing depends on NumPy's version.
#pragma once

#include <sys/mman.h>

#include <memory>
#include <span>

#include "binding/convert.hpp"
#include "irls/base/data.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls::python {

/// Real and imaginary parts. The second is empty for real numbers.
using Parts = std::pair<Bytes, Bytes>;

template <class T>
std::vector<T> from_bytes(const Bytes& bytes) {
  const auto view = bytes.view();
  std::vector<T> items(view.size() / sizeof(T));
  std::copy_n(view.data(), items.size() * sizeof(T), reinterpret_cast<char*>(items.data()));
  return items;
}

/// Huge pages spare a long copy most of its page faults.
inline std::vector<double> copy_of(const double* first, Index count) {
  std::vector<double> copy;
  copy.reserve(count);
#ifdef MADV_HUGEPAGE
  void* start = copy.data();
  std::size_t bytes = count * sizeof(double);
  if (bytes > 1 << 22 && std::align(4096, 4096, start, bytes)) madvise(start, bytes, MADV_HUGEPAGE);
#endif
  copy.assign(first, first + count);
  return copy;
}

inline Bytes to_bytes(std::span<const double> items) {
  return Bytes::of({reinterpret_cast<const char*>(items.data()), items.size() * sizeof(double)});
}
inline Numbers to_core(const Parts& parts) {
  return {from_bytes<double>(parts.first), from_bytes<double>(parts.second)};
}
inline Parts to_python(const Numbers& numbers) {
  return {to_bytes(numbers.real), to_bytes(numbers.imag)};
}

template <>
struct Convert<RealVector> {
  static RealVector from(PyObject* object) {
    const Bytes bytes = from_object<Bytes>(object);
    RealVector values(bytes.view().size() / sizeof(double));
    std::copy_n(bytes.view().data(), values.size() * sizeof(double),
                reinterpret_cast<char*>(values.data()));
    return values;
  }
  static Object to(const RealVector& values) {
    return to_bytes(std::span(values.data(), values.size())).object;
  }
};

}  // namespace irls::python
