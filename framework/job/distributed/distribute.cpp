#include "job/distributed/distribute.hpp"

#include <algorithm>
#include <numeric>

namespace irls {
namespace {

/// Sends item k of an array to the owner of entry k's column.
class Router {
 public:
  Router(const std::vector<std::int32_t>& columns, const Shard& shard)
      : team_(shard.team()),
        columns_(columns),
        starts_(shard.starts(Axis::columns)),
        leaving_(team_.size()) {
    for (const std::int32_t column : columns) ++leaving_[owner(column)];
    arriving_ = team_.exchange(leaving_);
  }

  template <class T>
  std::vector<T> route(const std::vector<T>& items) const {
    std::vector<Index> next(team_.size());
    std::exclusive_scan(leaving_.begin(), leaving_.end(), next.begin(), Index{0});
    std::vector<T> sorted(items.size());
    for (std::size_t k = 0; k < items.size(); ++k) sorted[next[owner(columns_[k])]++] = items[k];

    std::vector<T> received(std::reduce(arriving_.begin(), arriving_.end()));
    Transport::Outgoing outgoing(team_.size());
    Transport::Incoming incoming(team_.size());
    for (Index p = 0, filled = 0; p < team_.size(); filled += arriving_[p++]) {
      outgoing[p] = std::as_bytes(std::span(sorted).first(next[p]).last(leaving_[p]));
      incoming[p] = std::as_writable_bytes(std::span(received).subspan(filled, arriving_[p]));
    }
    team_.exchange(outgoing, incoming);
    return received;
  }

 private:
  Index owner(Index column) const {
    return std::ranges::upper_bound(starts_, column) - starts_.begin() - 1;
  }

  const Team& team_;
  const std::vector<std::int32_t>& columns_;
  std::vector<Index> starts_;
  std::vector<Index> leaving_;
  std::vector<Index> arriving_;
};

}  // namespace

// A checkpoint holds each process's share, so the split must stay as it is between releases.
Shard balanced_shard(const Team& team, const Observations& part) {
  const auto leaders = [&](Index side) {
    return static_cast<Index>(team.max(team.leads() ? side : 0));
  };
  const Shape shape{leaders(part.shape.rows), leaders(part.shape.cols)};
  constexpr Index most_bins = 1 << 14;
  const Index width = (shape.cols - 1) / most_bins + 1;
  // The dense work on a column's rows of the factors takes about as long as this many entries.
  constexpr double entries_per_column = 20;
  std::vector<double> work((shape.cols - 1) / width + 1,
                           team.leads() ? entries_per_column * width : 0);
  for (const std::int32_t column : part.cells.col) ++work[column / width];
  team.sum(work.data(), std::ssize(work));
  std::partial_sum(work.begin(), work.end(), work.begin());

  std::vector<Index> starts{0};
  for (int p = 1; p < team.size(); ++p)
    starts.push_back(
        width * (std::ranges::upper_bound(work, work.back() * p / team.size()) - work.begin()));
  starts.push_back(shape.cols);
  return {team, shape, std::move(starts)};
}

Observations distribute(const Observations& part, const Shard& shard) {
  const Router router(part.cells.col, shard);
  Observations share{shard.whole({}),
                     {router.route(part.cells.row), router.route(part.cells.col)},
                     {router.route(part.values.real)}};
  if (!shard.team().all(!part.values.is_complex()))
    share.values.imag = router.route(part.values.imag);
  return share;
}

}  // namespace irls
