#pragma once

#include "clusters.hpp"

namespace irls::patches {

inline constexpr Index largest_side = 8;

/// The sum of the patches' weights, as a stencil for each hole.
class Stencils {
 public:
  Stencils(const Grid& grid, const Labels& labels, const Weights& weights, const Labels& holes)
      : side_(grid.side),
        height_(grid.rows + side_ - 1),
        holes_(holes),
        entries_(Plane::Zero(run * (2 * side_ - 1), std::ssize(holes))) {
    // Each column of a patch's weight, padded so that a vector can add it.
    Plane padded = Plane::Zero(largest_side * side_, cluster_count * grid.pixels());
    for (Index n = 0; n < padded.cols(); ++n) {
      const auto column = weights.matrices[n / grid.pixels()].col(n % grid.pixels());
      for (Index j = 0; j < side_; ++j)
        padded.col(n).segment(j * largest_side, side_) = column.segment(j * side_, side_);
    }
    parallel_for(std::ssize(holes), 512, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) assemble(n, grid, labels, padded);
    });
  }

  /// Moves the holes towards the least weighted square of the patches.
  Index relax(Plane& plane, Index steps) const {
    const Index reach = side_ - 1;
    Plane framed = Plane::Zero(plane.rows() + reach + run, plane.cols() + 2 * reach);
    framed.block(reach, reach, plane.rows(), plane.cols()) = plane;
    Plane descent(holes_.size(), 1);
    apply(framed, descent);
    framed.setZero();
    const Plane inverse_diagonal = entries_.row(reach * run + reach).transpose().cwiseInverse();
    const CgResult<float> move = conjugate_gradients<float>(
        -descent,
        [&](const Plane& direction, Plane& out) {
          for (Index n = 0; n < direction.size(); ++n)
            framed(holes_[n] % height_ + reach, holes_[n] / height_ + reach) = direction(n);
          apply(framed, out);
        },
        [&](const Plane& residual, Plane& out) { out = residual.cwiseProduct(inverse_diagonal); },
        {.reduction = 0.02, .max_steps = steps});
    for (Index n = 0; n < move.x.size(); ++n) plane(holes_[n]) += move.x(n);
    return move.steps;
  }

 private:
  /// The room for one column of a stencil.
  static constexpr Index run = 2 * largest_side;
  using Run = Eigen::Array<float, run, 1>;
  using HalfRun = Eigen::Array<float, largest_side, 1>;

  void assemble(Index n, const Grid& grid, const Labels& labels, const Plane& padded) {
    const Index row = holes_[n] % height_;
    const Index col = holes_[n] / height_;
    const Index reach = side_ - 1;
    for (Index down = std::max<Index>(0, row - grid.rows + 1); down <= std::min(reach, row);
         ++down) {
      for (Index across = std::max<Index>(0, col - grid.cols + 1); across <= std::min(reach, col);
           ++across) {
        const Index label = labels[row - down + (col - across) * grid.rows];
        const float* const weight = &padded(0, label * grid.pixels() + down + across * side_);
        float* const corner = &entries_(reach - down + (reach - across) * run, n);
        for (Index j = 0; j < side_; ++j)
          HalfRun::Map(corner + j * run) += HalfRun::Map(weight + j * largest_side);
      }
    }
  }

  void apply(const Plane& framed, Plane& out) const {
    parallel_for(out.size(), 2048, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) {
        const float* const corner = &framed(holes_[n] % height_, holes_[n] / height_);
        Run sum = Run::Zero();
        for (Index j = 0; j < 2 * side_ - 1; ++j)
          sum += Run::Map(&entries_(j * run, n)) * Run::Map(corner + j * framed.rows());
        out(n) = sum.sum();
      }
    });
  }

  Index side_;
  Index height_;
  const Labels& holes_;
  Plane entries_;
};

}  // namespace irls::patches
