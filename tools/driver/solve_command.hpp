// Runs a plan, reports on it and writes its outputs.
#pragma once

#include <any>

#include "command_line.hpp"
#include "display.hpp"
#include "irls/app/completion.hpp"
#include "irls/base/parallel.hpp"
#include "stop_request.hpp"

namespace irls::driver {

/// What `complete`, `fit` and `run` share: everything but where the config comes from.
class SolveCommand {
 public:
  explicit SolveCommand(const CommandLine& line);

  const Registry& registry() const { return registry_; }
  const StopRequest& stop() const { return stop_; }
  Inputs& inputs() { return inputs_; }

  Pulse pulse;
  std::shared_ptr<Journal> journal;

  /// The part of every process but the leader.
  int assist() const;
  /// `make_plan` may throw Interrupted, as may a solve that has no iterate yet.
  int run(const std::function<CompletionPlan()>& make_plan, bool keep_observed);
  /// Solves the config under each setting in turn, each from the end of the last.
  int run_path(const Value& config, const std::vector<std::string>& settings);
  /// Fits each group of the operator's `by`. One that cannot be fitted does not stop the others.
  int run_groups(Value config);

 private:
  std::unique_ptr<Job> prepare(const CompletionPlan& plan);
  int solve(const Job& job, const CompletionPlan& plan, bool keep_observed);
  void announce_choice(const Job& job, const CompletionPlan& plan, bool plain) const;
  /// Each starts where the last ended, so that all find the same one of several minima.
  Solution solve_draws(const Job& first, CompletionPlan plan, bool plain);
  Solution solve_with_progress(const Job& job, const CompletionPlan& plan, bool plain,
                               std::any* warm);
  void print_json(const Job& job, const Solution& solution,
                  const std::optional<Selection>& selection) const;

  const CommandLine& line_;
  StopRequest stop_;
  std::optional<Checkpointing> checkpointing_;
  ThreadLimit threads_;
  Registry registry_;
  Inputs inputs_;
  /// On a path: the number of the solve from 1, its setting, and where the last one ended.
  std::optional<Index> point_;
  std::string setting_;
  std::any warm_;
  /// Under `by`: the present group, and those that have been fitted.
  std::optional<std::string> group_;
  std::vector<std::pair<std::string, Regression>> fits_;
};

}  // namespace irls::driver
