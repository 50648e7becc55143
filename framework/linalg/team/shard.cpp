#include "irls/linalg/shard.hpp"

namespace irls {

Shard::Shard(Team team, Shape shape, std::vector<Index> column_starts)
    : team_(std::move(team)), shape_(shape), column_starts_(std::move(column_starts)) {}

Index Shard::start(Axis axis, int process) const {
  return axis == Axis::rows ? shape_.rows * process / team_.size() : column_starts_[process];
}

Shape Shard::own(Shape whole) const {
  if (!is_shared()) return whole;
  const auto count = [&](Axis axis) { return start(axis, team_.index() + 1) - first(axis); };
  return {count(Axis::rows), count(Axis::columns)};
}

Index Shard::first(Axis axis) const { return is_shared() ? start(axis, team_.index()) : 0; }

std::vector<Index> Shard::starts(Axis axis, Index per_line) const {
  std::vector<Index> result(team_.size() + 1);
  for (int p = 0; p <= team_.size(); ++p) result[p] = start(axis, p) * per_line;
  return result;
}

}  // namespace irls
