// What a pattern of sampled entries leaves undetermined.
#pragma once

#include "job/attempts/plans.hpp"
#include "job/sampling_warnings.hpp"
#include "job/single/solution.hpp"

namespace irls {

/// The rank that the problem was told, if low rank of X itself is its only structure.
template <Scalar S>
std::optional<Index> stated_rank(const Problem<S>& problem) {
  if (problem.fit.type == Fit::Type::learned) return std::nullopt;  // It is only a cap.
  if (std::ranges::count(problem.terms, false, &Term<S>::on_residual) != 1) return std::nullopt;
  const Term<S>& term = problem.terms.front();
  if (term.regulariser->structure() != Structure::singular_values) return std::nullopt;
  return term.smoothing->order();
}

/// Notes the rows and columns that have no entry in `data`, and returns the warnings.
template <Scalar S>
std::vector<std::string> find_empty_lines(const Pattern& pattern, const AttemptPlan<S>& plan,
                                          const std::optional<MatrixFile>& source,
                                          DataContext& data) {
  const Problem<S>& problem = plan.problem;
  const bool sees_axes =
      plan.ignores("regulariser") || std::ranges::any_of(problem.terms, reads_subject<S>);
  if (problem.axes.count() > 2 && sees_axes && pattern.shape() == problem.axes.matrix())
    return empty_slice_warnings(count_lines(pattern), problem.axes);
  // Constraints such as symmetry tell of entries that the pattern does not have.
  if (!problem.constraints.empty() || has_transforms(problem) || !problem.sets.empty()) return {};
  const LineCounts counts = count_lines(pattern);
  if (!pattern.shard().team().leads()) return {};
  // If a term prefers zeros, they are its answer for a row with no values.
  const bool seeks_zeros = std::ranges::any_of(problem.terms, [](const Term<S>& term) {
    return !term.on_residual && term.regulariser->structure() != Structure::singular_values;
  });
  if (data.standardisation.centre.size() == 0 && !seeks_zeros && !plan.ignores("regulariser")) {
    for (Index row = 0; row < counts.rows.size(); ++row) {
      if (counts.rows(row) == 0) data.empty_rows.push_back(row);
    }
  }
  if (!source && pattern.shard().is_shared()) {
    data.empty_columns.emplace();
    for (std::int32_t col = 0; col < counts.columns.size(); ++col) {
      if (counts.columns(col) == 0) data.empty_columns->push_back(col);
    }
  }
  return sampling_warnings(counts, stated_rank(problem), source.value_or(MatrixFile{}),
                           !seeks_zeros);
}

}  // namespace irls
