// A solve that is under way, as the arrays of an .npz archive.
#pragma once

#include "io/numpy/array_reader.hpp"
#include "irls/engine/engine.hpp"

namespace irls {

template <Scalar S>
struct Snapshot {
  State<S> state;
  std::vector<Progress> history;
};

template <Scalar S>
files::npz::Arrays encode_snapshot(const Problem<S>& problem, const State<S>& state,
                                   const std::vector<Progress>& history);

/// `name` is that of an array.
inline void require_fit(bool fits, std::string_view name) {
  if (!fits) throw Error("'{}' has the wrong shape for this problem", name);
}

/// X, the magnitudes and what the step remembers.
template <Scalar S>
State<S> decode_state(const Problem<S>& problem, const files::ArrayReader& arrays,
                      const std::vector<double>& epsilons);

/// Throws Error if the arrays do not have the problem's shapes.
template <Scalar S>
Snapshot<S> decode_snapshot(const Problem<S>& problem, const files::ArrayReader& arrays);

/// The iterations that a snapshot has behind it.
Index saved_iterations(const files::ArrayReader& arrays);

}  // namespace irls
