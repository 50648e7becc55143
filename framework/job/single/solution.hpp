// From the last state of a solve to what the user gets.
#pragma once

#include "irls/engine/engine.hpp"
#include "irls/job/job.hpp"
#include "job/estimate.hpp"
#include "job/sampling_warnings.hpp"

namespace irls {

inline bool gives_root(const Value& config) {
  return config["root"].is_set() && config["root"].flag();
}

/// What a job knows of its data beside the problem.
struct DataContext {
  Standardisation standardisation;
  Bounds bounds;
  /// Of the matrix with holes, if the operator reads one.
  std::optional<std::vector<std::int32_t>> empty_columns;
  /// Those that the solve would leave at zero, and that get the mean row.
  std::vector<Index> empty_rows;
  /// Of an array in which the solve would leave some cells at zero.
  std::optional<LineCounts> counts_of_array;
  /// The entries of a list of ratings.
  std::shared_ptr<const Observations> rated;
};

template <Scalar S>
bool has_transforms(const Problem<S>& problem) {
  return std::ranges::any_of(problem.terms,
                             [](const Term<S>& term) { return term.transform != nullptr; });
}

template <Scalar S>
Solution solution_of(const Problem<S>& problem, State<S> state, Summary summary, const Job& job,
                     const DataContext& data);

/// Each component of x, if the job has any.
template <Scalar S>
std::vector<std::shared_ptr<const Estimate>> components_of(const Iterate<S>& x, const Job& job) {
  std::vector<std::shared_ptr<const Estimate>> all;
  const Index count = std::ssize(job.components);
  const Matrix<S> whole = count > 0 ? x.dense() : Matrix<S>();
  for (Index k = 0; k < count; ++k) {
    const Index cols = whole.cols() / count;
    all.push_back(make_estimate(Iterate<S>(Matrix<S>(whole.middleCols(k * cols, cols))),
                                {.source = job.source}));
  }
  return all;
}

}  // namespace irls
