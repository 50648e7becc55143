#include "job/distributed/collect.hpp"

#include "irls/kit/operator_parts.hpp"
#include "irls/linalg/convert.hpp"
#include "job/distributed/distribute.hpp"

namespace irls {
namespace {

template <Scalar S>
Observations collect_sparse_part(const Iterate<S>& x) {
  const Team& team = x.shard().team();
  const Index first_column = x.shard().first(Axis::columns);
  Observations own{x.shape(), {x.pattern()->row_of_cell()}, to_numbers(x.sparse())};
  own.cells.col.resize(own.cells.row.size());
  x.pattern()->for_each([&](Index cell, Index, Index col) {
    own.cells.col[cell] = static_cast<std::int32_t>(first_column + col);
  });
  std::vector<Index> all_to_the_leader(team.size() + 1, x.shape().cols);
  all_to_the_leader.front() = 0;
  return distribute(own, {team, x.shape(), all_to_the_leader});
}

}  // namespace

template <Scalar S>
Matrix<S> collect_factor(const Shard& shard, Axis axis, const Matrix<S>& own) {
  const Team& team = shard.team();
  const std::vector<Index> starts = shard.starts(axis);
  Matrix<S> whole(team.leads() ? starts.back() : 0, own.cols());
  Transport::Outgoing outgoing(team.size());
  Transport::Incoming incoming(team.size());
  for (Index j = 0; j < own.cols(); ++j) {
    outgoing.front() = std::as_bytes(std::span(own.col(j).data(), own.rows()));
    for (int p = 0; p < team.size() && team.leads(); ++p) {
      incoming[p] = std::as_writable_bytes(
          std::span(whole.col(j).data() + starts[p], starts[p + 1] - starts[p]));
    }
    team.exchange(outgoing, incoming);
  }
  return whole;
}

template <Scalar S>
Iterate<S> collect_iterate(const Iterate<S>& x, bool with_sparse_part) {
  Matrix<S> left = collect_factor(x.shard(), Axis::rows, x.left());
  Matrix<S> right = collect_factor(x.shard(), Axis::columns, x.right());
  if (!with_sparse_part || !x.pattern()) return {std::move(left), std::move(right)};
  const Observations sparse = collect_sparse_part(x);
  if (!x.shard().team().leads()) return {};
  const EntriesOperator<S> numbered(sparse);
  return {std::move(left), std::move(right), numbered.pattern(), numbered.measurements()};
}

template RealMatrix collect_factor(const Shard&, Axis, const RealMatrix&);
template Matrix<Complex> collect_factor(const Shard&, Axis, const Matrix<Complex>&);
template Iterate<double> collect_iterate(const Iterate<double>&, bool);
template Iterate<Complex> collect_iterate(const Iterate<Complex>&, bool);

}  // namespace irls
