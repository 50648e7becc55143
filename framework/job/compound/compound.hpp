// Jobs that are made of other jobs on a real matrix with holes.
#pragma once

#include "irls/job/job.hpp"

namespace irls {

inline bool is_compound(const Value& resolved) {
  return resolved["blend"].is_set() || resolved["arrange"].is_set() || resolved["tiles"].is_set();
}

std::unique_ptr<Job> prepare_compound(const Value& resolved, const Registry& registry,
                                      Inputs& inputs);

/// What they share. The registry is copied, as inner jobs are prepared while the solve runs.
class CompoundJob : public Job {
 public:
  CompoundJob(Value resolved, Registry registry, MatrixFile data);

  bool cleans_data() const final { return cleans_data_; }
  bool finds_outliers() const final { return false; }
  bool is_regression() const final { return false; }
  /// Unless a job knows better, it shows only its result.
  Summary follow(const Pattern& cells, const Watcher& watch) const override;

 protected:
  /// A job of `inner` on other data, without this one's reading and bounds.
  std::unique_ptr<Job> prepare_inner(Value inner, MatrixFile data) const;
  /// Sets the solution's estimate to `filled` within the bounds.
  Solution finish(Solution solution, RealMatrix filled) const;

  bool cleans_data_ = false;

 private:
  Registry registry_;
};

std::unique_ptr<Job> blend_job(const Value& resolved, const Registry& registry, MatrixFile data);
std::unique_ptr<Job> arranged_job(const Value& resolved, const Registry& registry, MatrixFile data);
std::unique_ptr<Job> tiled_job(const Value& resolved, const Registry& registry, MatrixFile data);

}  // namespace irls
