// A path of release 0.1.0.
#pragma once

#include "irls/linalg/sampled.hpp"

namespace irls {

template <class T>
using Sweep = Pass<T>;

template <class T>
void run_sweep(const Pattern& pattern, const Pass<T>& pass) {
  run_pass(pattern, pass);
}

}  // namespace irls
