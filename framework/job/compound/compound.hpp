// Jobs that are made of other jobs on a real matrix with holes.
#pragma once

#include "irls/job/job.hpp"

namespace irls {

inline bool is_compound(const Value& resolved) {
  return resolved["blend"].is_set() || resolved["arrange"].is_set() || resolved["tiles"].is_set();
}

std::unique_ptr<Job> prepare_compound(const Value& resolved, const Registry& registry,
                                      Inputs& inputs,
                                      const std::optional<Checkpointing>& checkpointing);

/// What they share. The registry is copied, as inner jobs are prepared while the solve runs.
class CompoundJob : public Job {
 public:
  CompoundJob(Value resolved, Registry registry, MatrixFile data);

  bool cleans_data() const final { return cleans_data_; }
  bool finds_outliers() const final { return false; }
  bool is_regression() const final { return false; }
  /// Keeps each inner solve in the checkpoint's journal.
  void keep_journal(const Checkpointing& checkpointing);
  Solution solve(const Observer& observer = {}) const final;
  /// Unless a job knows better, it shows only its result.
  Summary follow(const Pattern& cells, const Watcher& watch) const override;

 protected:
  virtual Solution solve_parts(const Observer& observer) const = 0;
  /// Null without a checkpoint.
  Memo* memo() const { return journal_.get(); }
  /// A job of `inner` on other data, without this one's reading and bounds.
  std::unique_ptr<Job> prepare_inner(Value inner, MatrixFile data) const;
  /// Takes the step, attempts, checks and warnings of settings from an inner job, into the config
  /// or into one member of its blend.
  void adopt(const Job& inner, std::optional<std::size_t> member = {});
  void warn_once(const std::string& warning);
  /// Sets the solution's estimate to `filled` within the bounds.
  Solution finish(Solution solution, RealMatrix filled) const;

  bool cleans_data_ = false;

 private:
  Registry registry_;
  /// The config before its attempts were listed, by which it knows its journal.
  Value stated_;
  std::shared_ptr<Journal> journal_;
};

std::unique_ptr<CompoundJob> blend_job(const Value& resolved, const Registry& registry,
                                       MatrixFile data);
std::unique_ptr<CompoundJob> arranged_job(const Value& resolved, const Registry& registry,
                                          MatrixFile data);
std::unique_ptr<CompoundJob> tiled_job(const Value& resolved, const Registry& registry,
                                       MatrixFile data);

}  // namespace irls
