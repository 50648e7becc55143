// How releases 0.1.0 and 0.2.0 asked for further attempts. Problem::attempts replaces all of it.
#pragma once

#include <memory>
#include <optional>

#include "irls/base/core.hpp"

// Aggregates are initialised by position, so these members must stay where they were. compose()
// fills them in, and solve() makes its attempts from them if they have been changed since.
#define IRLS_COMPAT_RESTARTS Index restarts = 0;
#define IRLS_COMPAT_SEARCH SearchOptions search;
#define IRLS_COMPAT_SHORTCUT_AND_RESCUE \
  std::optional<Shortcut<S>> shortcut;  \
  std::shared_ptr<const Problem> rescue;
#define IRLS_COMPAT_AS_COMPOSED std::optional<compat::ShortForms> as_composed;

namespace irls {

template <Scalar S>
struct NamedStep;
template <Scalar S>
struct Problem;
class Value;

/// As the table `search`.
struct SearchOptions {
  Index starts = 1;
  double spread = 1;
  Index sparsity = 0;
  Index rounds = 0;

  bool operator==(const SearchOptions&) const = default;
};

/// As the table `shortcut`.
template <Scalar S>
struct Shortcut {
  NamedStep<S> step;
  Index patience = 8;
};

namespace compat {

/// What tells whether those members have been changed.
struct ShortForms {
  const void* shortcut = nullptr;
  Index patience = 0;
  Index restarts = 0;
  const void* rescue = nullptr;
  SearchOptions search;

  bool operator==(const ShortForms&) const = default;
};

/// Fills those members in, from the problem's attempts and its resolved config.
template <Scalar S>
void describe_attempts(Problem<S>& problem, const Value& resolved);

}  // namespace compat
}  // namespace irls
