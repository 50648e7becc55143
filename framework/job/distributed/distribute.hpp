// Moving entries to the processes that own their columns.
#pragma once

#include "irls/base/data.hpp"
#include "irls/linalg/shard.hpp"

namespace irls {

/// Splits the columns into runs that are about equally much work. Each process passes any part of
/// the entries, perhaps none; the leader's has the shape.
Shard balanced_shard(const Team& team, const Observations& part);

/// The entries, out of every process's part, that lie in this process's columns. They are in the
/// order of the processes, and then of each part.
Observations distribute(const Observations& part, const Shard& shard);

}  // namespace irls
