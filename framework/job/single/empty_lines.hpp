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

/// If a term prefers zeros, they are its answer for a line with no values.
template <Scalar S>
bool seeks_zeros(const Problem<S>& problem) {
  return std::ranges::any_of(problem.terms, [](const Term<S>& term) {
    return !term.on_residual && term.regulariser->structure() != Structure::singular_values;
  });
}

template <Scalar S>
std::vector<std::string> find_empty_slices(const Pattern& pattern, const AttemptPlan<S>& plan,
                                           DataContext& data) {
  const Problem<S>& problem = plan.problem;
  LineCounts counts = count_lines(pattern);
  std::vector<std::string> warnings = empty_slice_warnings(counts, problem.axes);
  if (plan.ignores("regulariser") || seeks_zeros(problem)) return warnings;
  const Index empty = (counts.columns.array() == 0).count();
  if (empty > 0 && !has_transforms(problem) &&
      std::ranges::none_of(problem.terms, reads_subject<S>)) {
    warnings.push_back(fmt::format(
        "the cells that are missing all along axis 0 ({} in each slice) get only their slice's "
        "mean, since this model has no other axis. State a rank for each axis",
        empty));
  }
  if (!warnings.empty()) data.counts_of_array = std::move(counts);
  return warnings;
}

/// Notes the rows and columns that have no entry in `data`, and returns the warnings.
template <Scalar S>
std::vector<std::string> find_empty_lines(const Pattern& pattern, const AttemptPlan<S>& plan,
                                          const std::optional<MatrixFile>& source,
                                          DataContext& data) {
  const Problem<S>& problem = plan.problem;
  if (problem.axes.count() > 2 && pattern.shape() == problem.axes.matrix() &&
      !pattern.shard().is_shared())
    return find_empty_slices(pattern, plan, data);
  // Constraints such as symmetry tell of entries that the pattern does not have.
  if (!problem.constraints.empty() || has_transforms(problem) || !problem.sets.empty()) return {};
  const LineCounts counts = count_lines(pattern);
  if (!pattern.shard().team().leads()) return {};
  if (data.standardisation.centre.size() == 0 && !seeks_zeros(problem) &&
      !plan.ignores("regulariser")) {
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
                           !seeks_zeros(problem));
}

}  // namespace irls
