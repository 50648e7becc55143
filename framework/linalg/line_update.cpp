#include "irls/linalg/line_update.hpp"

#include <algorithm>
#include <array>

#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/sampled.hpp"
#include "linalg/simd/kernels.hpp"

namespace irls {
namespace {

/// Sends each process p the items [starts[p], starts[p + 1]), and returns what arrives from each.
template <class T>
std::vector<std::vector<T>> deal_out(const Team& team, const T* items,
                                     const std::vector<Index>& starts) {
  std::vector<Index> counts(team.size());
  Transport::Outgoing outgoing(team.size());
  for (int p = 0; p < team.size(); ++p) {
    counts[p] = starts[p + 1] - starts[p];
    outgoing[p] = std::as_bytes(std::span(items + starts[p], counts[p]));
  }
  counts = team.exchange(counts);
  std::vector<std::vector<T>> parts(team.size());
  Transport::Incoming incoming(team.size());
  for (int p = 0; p < team.size(); ++p) {
    parts[p].resize(counts[p]);
    incoming[p] = std::as_writable_bytes(std::span(parts[p]));
  }
  team.exchange(outgoing, incoming);
  return parts;
}

/// The records of a factor's rows on all processes.
template <class T>
Matrix<T> all_records(const Shard& shard, Axis axis, const RealMatrix& own) {
  Matrix<T> records = to_records<T>(own);
  if (!shard.is_shared()) return records;
  Matrix<T> all(records.rows(), shard.starts(axis).back());
  shard.team().gather(records.data(), shard.starts(axis, records.rows()), all.data());
  return all;
}

template <class T>
LineSums update_in(const LineValues& entries, const LineUpdate& update, RealMatrix& coefficients,
                   RealMatrix* variances) {
  const Axis across = update.axis == Axis::rows ? Axis::columns : Axis::rows;
  const Lines& lines = entries.lines(update.axis);
  const Index order = update.ridge.size();
  const Matrix<T> basis = all_records<T>(entries.shard(), across, update.basis);
  const Matrix<T> spread = update.basis_variances
                               ? all_records<T>(entries.shard(), across, *update.basis_variances)
                               : Matrix<T>();
  if (variances) variances->resize(lines.count(), order);
  const RealVector& factors = entries.factors(update.axis);
  const simd::UpdateOperands<T> operands{lines,
                                         entries.values(update.axis).data(),
                                         update.axis == Axis::columns,
                                         update.scale,
                                         order,
                                         basis.rows(),
                                         basis.data(),
                                         update.basis_variances ? spread.data() : nullptr,
                                         update.ridge.data(),
                                         update.relaxation,
                                         coefficients.data(),
                                         variances ? variances->data() : nullptr,
                                         factors.size() > 0 ? factors.data() : nullptr};

  const auto batches_until = [](Index line) { return (line + simd::batch - 1) / simd::batch; };
  std::vector<simd::UpdateSums> parts(batches_until(lines.count()));
  lines.for_each_run(10 + 0.1 * order * order, [&](Index begin, Index end) {
    Vector<T> scratch(simd::update_scratch(order, basis.rows()));
    for (Index batch = batches_until(begin); batch < batches_until(end); ++batch)
      parts[batch] = simd::update_batch(operands, batch * simd::batch, scratch.data());
  });
  std::array<double, 4> sums{std::pow(update.scale * entries.own_norm(), 2)};
  for (const auto& [explained, move, freedom, undetermined] : parts)
    sums = {sums[0] - explained, sums[1] + move, sums[2] + freedom, sums[3] + undetermined};
  entries.shard().team().sum(sums.data(), sums.size());
  return {sums[0], sums[1], sums[2], static_cast<Index>(sums[3])};
}

}  // namespace

LineValues::LineValues(const Pattern& pattern, const RealVector& values)
    : pattern_(pattern),
      values_(values),
      own_norm_(std::sqrt(inner<double>(values, values))),
      by_row_(values.size()) {
  const std::vector<std::int32_t>& cells = pattern.lines(Axis::rows).cell;
  parallel_for(values.size(), grain_for(4), [&](Index begin, Index end) {
    for (Index slot = begin; slot < end; ++slot) by_row_(slot) = values(cells[slot]);
  });
  if (shard().is_shared()) exchange_rows();
}

LineValues::LineValues(const Pattern& pattern, const RealVector& values, const RealVector& weights)
    : LineValues(pattern, values) {
  const RealVector roots = weights.cwiseSqrt();
  own_norm_ = roots.cwiseProduct(values).norm();
  factors_ = {roots(pattern.lines(Axis::rows).cell), roots(pattern.lines(Axis::columns).cell)};
}

const Lines& LineValues::lines(Axis axis) const {
  return axis == Axis::rows && shard().is_shared() ? own_rows_ : pattern_.lines(axis);
}

void LineValues::exchange_rows() {
  const Team& team = shard().team();
  const Lines& rows = pattern_.lines(Axis::rows);
  const std::vector<Index> first_rows = shard().starts(Axis::rows);
  const std::vector<Index> first_columns = shard().starts(Axis::columns);
  std::vector<Index> first_slots(first_rows.size());
  std::ranges::transform(first_rows, first_slots.begin(),
                         [&](Index row) { return rows.start[row]; });
  std::vector<std::int32_t> own_lengths(rows.count());
  for (Index row = 0; row < rows.count(); ++row)
    own_lengths[row] = static_cast<std::int32_t>(rows.length(row));

  const auto lengths = deal_out(team, own_lengths.data(), first_rows);
  const auto crossing = deal_out(team, rows.crossing.data(), first_slots);
  const auto values = deal_out(team, by_row_.data(), first_slots);
  Index total = 0;
  for (const auto& part : values) total += std::ssize(part);
  by_row_.resize(total);
  own_rows_ = {{0}, std::vector<std::int32_t>(total)};
  std::vector<Index> taken(team.size());
  for (Index row = 0, slot = 0; row < std::ssize(lengths.front()); ++row) {
    for (int p = 0; p < team.size(); ++p) {
      for (const Index end = slot + lengths[p][row]; slot < end; ++slot, ++taken[p]) {
        own_rows_.crossing[slot] =
            static_cast<std::int32_t>(first_columns[p] + crossing[p][taken[p]]);
        by_row_(slot) = values[p][taken[p]];
      }
    }
    own_rows_.start.push_back(slot);
  }
}

LineSums update_lines(const LineValues& entries, const LineUpdate& update, RealMatrix& coefficients,
                      RealMatrix* variances) {
  const auto run = update.precision == Precision::single ? update_in<float> : update_in<double>;
  return run(entries, update, coefficients, variances);
}

}  // namespace irls
