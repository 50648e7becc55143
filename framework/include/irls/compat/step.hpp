// What step solvers of releases 0.1.0 and 0.2.0 may use. New ones need none of it.
#pragma once

#include <memory>

#include "irls/kit/row_model.hpp"

// Aggregates are initialised by position, so these members must stay where they were.
/// Sets `spectrum` and `centre` to what spectrum_with_spread() gives.
#define IRLS_COMPAT_UNCERTAINTY Matrix<S> uncertainty;
/// Sets `learned`.
#define IRLS_COMPAT_ROW_MODEL std::shared_ptr<const RowModel> row_model;

namespace irls {

enum class Solves;
template <Scalar S>
class Step;
template <Scalar S>
struct Subproblem;
template <Scalar S>
struct StepResult;

namespace compat {

/// Step::solves() replaces these, and reads them unless it is overridden.
class IRLS_API StepFlags {
 public:
  virtual ~StepFlags() = default;
  virtual bool minimises() const { return true; }
  virtual bool learns_lambda() const { return false; }
  virtual bool takes_limits() const { return false; }
  virtual bool learns_weights() const { return false; }
};

Solves solves_by_flags(const StepFlags& step, bool is_learned, bool has_limit);

/// A step of those releases showed only by its result that it does expectation-maximisation.
template <Scalar S>
bool has_own_objective(const StepResult<S>& result) {
  return result.centre.size() > 0;
}

/// Moves what a step returned in the earlier ways to where it is now expected.
template <Scalar S>
void adapt_result(const Step<S>& step, const Subproblem<S>& problem, StepResult<S>& result);

}  // namespace compat
}  // namespace irls
