// How the samples of a binary file stand for numbers and holes.
#pragma once

#include <cmath>
#include <string_view>
#include <vector>

#include "irls/base/data.hpp"

namespace irls::files {

/// One of NumPy's numeric types, up to 64 bits for each real number.
struct SampleType {
  char kind = 'f';  ///< b, i, u, f or c
  Index size = 8;
  bool big_endian = false;

  bool is_complex() const { return kind == 'c'; }
  bool is_whole() const { return kind != 'f' && kind != 'c'; }
};

/// A sample s stands for s × scale + offset. NaN is a hole, and so is each of `holes`.
struct Coding {
  SampleType type;
  double scale = 1;
  double offset = 0;
  /// The first is written for a new hole. They are long so as to hold any 64-bit integer.
  std::vector<long double> holes;
  /// The range of the samples that are written.
  double least = -HUGE_VAL;
  double most = HUGE_VAL;

  bool is_scaled() const { return scale != 1 || offset != 0; }
  /// Does nothing if no sample of the type can have that value.
  void add_hole(long double sample);
};

/// Holes become NaN.
Numbers decode_samples(std::string_view samples, const Coding& coding);

/// Changes each sample that does not yet stand for its value to the nearest one that is no hole.
/// A NaN makes a hole, or leaves the sample as it is if there can be none. The samples are
/// little-endian.
void update_samples(char* samples, const Numbers& values, const Coding& coding);

}  // namespace irls::files
