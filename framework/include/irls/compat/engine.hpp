// Where a solve of release 0.2.0 stood among its attempts. State::log replaces it.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "irls/engine/problem.hpp"

/// solve() reads it if the log is empty, and leaves its counts in it.
#define IRLS_COMPAT_COURSE Course<S> course;

namespace irls {

template <Scalar S>
struct State;

template <Scalar S>
struct Course {
  Index leg_start = 0;
  bool past_shortcut = false;
  std::vector<double> misfits;
  std::shared_ptr<const State<S>> best;
  double best_misfit = HUGE_VAL;
  Index rescues = 0;
  double pace = 0;
  Matrix<S> anchor;
  Index momentum = 0;
};

/// Whether the problem has a shortcut whose step solver accepts it.
template <Scalar S>
IRLS_API bool takes_shortcut(const Problem<S>& problem);

}  // namespace irls
