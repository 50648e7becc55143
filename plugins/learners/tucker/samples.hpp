// The known cells of an array, slice by slice, and the start that they give.
#pragma once

#include <boost/pending/disjoint_sets.hpp>
#include <numeric>

#include "irls/base/axes.hpp"
#include "irls/base/random.hpp"
#include "irls/plugin/operator.hpp"

namespace irls::tucker {

using Places = std::vector<std::int32_t>;

struct Samples {
  Samples(const Operator<double>& op, Axes of_array)
      : axes(std::move(of_array)),
        unit(op.measurements().norm() / std::sqrt(op.size())),
        values(op.measurements() / (unit > 0 ? unit : 1)),
        places(axes.count(), Places(op.size())),
        slices(axes.count()) {
    for (Index k = 0; k < axes.count(); ++k) {
      const AxisLayout axis = axes.along(k);
      slices[k].resize(axis.length);
      op.as<SamplesEntries>()->pattern()->for_each([&](Index cell, Index row, Index col) {
        places[k][cell] = static_cast<std::int32_t>(axis.position(row + col * axes.lengths[0]));
        slices[k][places[k][cell]].push_back(static_cast<std::int32_t>(cell));
      });
      for (Index other = 0; other < k; ++other) is_connected = is_connected && connects(other, k);
    }
  }

  /// Whether the cells tie all the slices of two axes together. If they do not, each part has a
  /// scale of its own, and the cells between the parts can be anything.
  bool connects(Index one, Index other) const {
    const Index first = axes.lengths[one];
    boost::disjoint_sets_with_storage<> parts(first + axes.lengths[other]);
    for (Index cell = 0; cell < values.size(); ++cell)
      parts.union_set(Index{places[one][cell]}, first + places[other][cell]);
    return std::ranges::all_of(places[one], [&](Index place) {
      return parts.find_set(place) == parts.find_set(Index{places[one].front()});
    });
  }

  Axes axes;
  double unit;
  /// In that unit, so that their mean square is 1.
  RealVector values;
  /// For each axis, each cell's place on it, and the cells of each place.
  std::vector<Places> places;
  std::vector<std::vector<Places>> slices;
  bool is_connected = true;
};

/// The Gram matrix of an unfolding with zeros in its holes, without its diagonal, which says only
/// where the holes are. Square roots keep a few large cells from deciding it.
class HollowGram {
 public:
  HollowGram(const Samples& data, Index axis)
      : places_(data.places[axis]),
        roots_(data.values.cwiseSign().cwiseProduct(data.values.cwiseAbs().cwiseSqrt())),
        lines_(places_.size()) {
    for (std::size_t cell = 0; cell < lines_.size(); ++cell) {
      lines_[cell] = {0, cell};
      for (Index k = 0; k < data.axes.count(); ++k) {
        if (k != axis)
          lines_[cell].first = lines_[cell].first * data.axes.lengths[k] + data.places[k][cell];
      }
    }
    std::ranges::sort(lines_);
  }

  RealMatrix times(const RealMatrix& block) const {
    const RealMatrix rows = block.transpose();
    RealMatrix result = RealMatrix::Zero(rows.rows(), rows.cols());
    RealVector sum(rows.rows());
    for (std::size_t first = 0, end = 0; first < lines_.size(); first = end) {
      for (sum.setZero(); end < lines_.size() && lines_[end].first == lines_[first].first; ++end)
        sum += roots_(lines_[end].second) * rows.col(places_[lines_[end].second]);
      for (std::size_t n = first; n < end; ++n) {
        const Index cell = lines_[n].second;
        result.col(places_[cell]) += roots_(cell) * (sum - roots_(cell) * rows.col(places_[cell]));
      }
    }
    return result.transpose();
  }

 private:
  const Places& places_;
  RealVector roots_;
  /// The line and the number of each cell.
  std::vector<std::pair<Index, Index>> lines_;
};

/// About the leading eigenvectors of that matrix, by a block Krylov method.
inline RealMatrix spectral_start(const Samples& data, Index axis, Index rank, Random& random) {
  constexpr Index depth = 10;
  const HollowGram gram(data, axis);
  const Index length = data.axes.lengths[axis];
  const Index width = std::min(length, depth * (rank + 2));
  RealMatrix space = random.gaussian<double>(length, width);
  RealMatrix images(length, width);
  for (Index done = 0, count = 0; done < width; done += count) {
    const Index last = std::exchange(count, std::min(rank + 2, width - done));
    // The random part takes over where the images bring nothing new.
    RealMatrix block = 1e-9 * space.middleCols(done, count);
    if (done > 0) block += images.middleCols(done - last, count).normalized();
    for (int round = 0; round < 2; ++round) {
      block -= times(space.leftCols(done), adjoint_times(space.leftCols(done), block));
      orthonormalise(block);
    }
    images.middleCols(done, count) = gram.times(block);
    space.middleCols(done, count) = block;
  }
  return times(space, hermitian_eigen(adjoint_times(space, images)).u.leftCols(rank));
}

}  // namespace irls::tucker
