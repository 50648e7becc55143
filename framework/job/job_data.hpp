// The data of a job as its solver sees it: standardised, and whole or one process's share.
#pragma once

#include "irls/job/job.hpp"
#include "job/preprocess/standardisation.hpp"

namespace irls {

struct JobData {
  /// What the problem is composed from.
  Inputs inputs;
  /// The matrix with holes as it was given, if this process has all of it.
  std::optional<MatrixFile> source;
  Standardisation standardisation;
  /// From reading the matrix.
  std::vector<std::string> warnings;
  /// That standardising took.
  double seconds = 0;

  Sharing::Needs needs = Sharing::Needs::entries;
};

/// Whether an operator's table names a matrix with holes as its `data`.
bool reads_entries(const Value& table, const Registry& registry);

/// Sets each `channels` that a plugin has and the config lacks, if the operator reads a colour
/// image.
void give_channels(Value& resolved, const Registry& registry, Inputs& inputs);

/// Sets the `shape` that the config lacks, if the operator reads an array with three or more axes.
void give_axes(Value& resolved, const Registry& registry, Inputs& inputs);

JobData load_data(const Value& resolved, const Registry& registry, Inputs& inputs);

/// Every process calls this, and only the leader's `inputs` and needs count. Each reads a part of
/// the file if that is possible; otherwise the leader reads it all and deals it out. Throws
/// CannotShare if a process would get nothing.
JobData load_share(const Value& resolved, const Registry& registry, Inputs& inputs,
                   const Sharing& sharing);

}  // namespace irls
