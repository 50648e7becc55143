// Saving a solve as it runs, and going on from what was saved.
#pragma once

#include "irls/job/job.hpp"
#include "job/checkpoint/state_arrays.hpp"

namespace irls {

/// Version 3 is for a file that has only a journal.
inline constexpr std::int32_t checkpoint_version = 4;

/// Nothing if the file does not exist, or has only a journal. Throws Error if it is no checkpoint.
std::optional<Value> saved_config(const std::filesystem::path& checkpoint);

/// The problem and its config must outlive this.
///
/// Where processes share the problem, each of the others writes its part to a file that is named
/// for the iteration. The leader's file is replaced after these, and so commits them all.
template <Scalar S>
class Checkpoints {
 public:
  /// `stated` is the config before its attempts were listed, by which a search knows its journal.
  Checkpoints(Checkpointing options, const Problem<S>& problem, const Value& config, Value stated);

  /// Checks that the file can be written, and reads it if the solve resumes. Throws Error if it is
  /// of other data or another config. Returns a warning if there is one.
  std::optional<std::string> open(const Registry& registry, Inputs& inputs);

  /// As irls::solve(), from the state that was read if there is one.
  Summary solve(State<S>& state, const Observer& observer) const;

 private:
  bool is_search() const { return problem_.attempts.front().is_search(); }
  const Team& team() const { return problem_.op->shard().team(); }
  std::filesystem::path own_file(Index iteration) const;
  files::ArrayReader read(const std::filesystem::path& path) const;
  void require_same_input(const files::ArrayReader& arrays) const;
  /// Processes that share the problem must all make this call together.
  void require_same_config(const files::ArrayReader& arrays, const Registry& registry,
                           Inputs& inputs) const;
  void remove_parts_other_than(const std::filesystem::path& kept) const;
  void save(const State<S>& state, const std::vector<Progress>& history) const;

  Checkpointing options_;
  const Problem<S>& problem_;
  const Value& config_;
  std::vector<double> fingerprint_;
  std::optional<Snapshot<S>> start_;
  /// As it was saved, since that shows the release that began the solve.
  Value resumed_config_;
};

}  // namespace irls
