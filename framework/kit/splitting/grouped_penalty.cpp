// Penalties on entries, or on the norms of rows or columns.
#include "irls/base/parallel.hpp"
#include "irls/kit/group_layout.hpp"
#include "kit/splitting/part.hpp"
#include "linalg/simd/shrink.hpp"

namespace irls::splitting {
namespace {

template <Scalar S>
class GroupedPenalty final : public Part<S> {
 public:
  GroupedPenalty(const LimitPenalty& g, Structure structure) : g_(g), structure_(structure) {}

  std::optional<Structure> groups() const override { return structure_; }
  bool has_penalty() const override { return true; }

  std::optional<Kinks> kinks() const override {
    if (structure_ != Structure::entries || g_.linear() == 0) return std::nullopt;
    return Kinks{-g_.linear() * (1 + g_.tilt()), g_.linear() * (1 - g_.tilt())};
  }

  double weight_at(Shape shape, double norm) const override {
    const double t = norm / std::sqrt(GroupLayout(structure_, shape).count);
    return g_.slope(t) / t;
  }

  double value(const Matrix<S>& z) const override {
    RealVector sums = RealVector::Zero(z.size() / run + z.cols() + 1);
    for_each_run(z, [&](Index number, const auto& part, Norms& norms) {
      if (g_.tilt() != 0) norms *= tilts(part(z));
      sums(number) = g_.linear() > 0 ? g_.linear() * norms.sum()
                                     : norms.unaryExpr([&](double t) { return g_.value(t); }).sum();
    });
    return sums.sum();
  }

  Matrix<S> excess(const Matrix<S>& v, double stiffness) const override {
    Matrix<S> result(v.rows(), v.cols());
    for_each_run(v, [&](Index /*number*/, const auto& part, Norms& shares) {
      to_shares(shares, part(v), 1 / stiffness);
      for_each_member(part(v).cols(), shares, [&](Index j, const auto& share) {
        part(result).col(j) = share * part(v).col(j);
      });
    });
    return result;
  }

  Curvature<S> curvature(const Matrix<S>& v, double stiffness, double damping) const override {
    const RealVector norms = group_norms(structure_, v).cwiseMax(1e-300);
    RealVector shares(norms.size());
    RealVector radial(norms.size());
    parallel_for(norms.size(), grain_for(200), [&](Index begin, Index end) {
      const double cut = g_.linear() / stiffness;
      for (Index k = begin; k < end; ++k) {
        const double tilt = g_.tilt() != 0 ? tilt_of(v(k)) : 1;
        if (cut > 0) {
          shares(k) = std::min(tilt * cut / norms(k), 1.0);
          radial(k) = shares(k) < 1 ? (1 - damping) * shares(k) : 0;
          continue;
        }
        const Shrinkage shrinkage(g_, tilt * norms(k), tilt * tilt / stiffness);
        shares(k) = shrinkage.taken / (tilt * norms(k));
        radial(k) = (1 - damping) * std::max(shares(k) - shrinkage.rate(), 0.0);
      }
    });
    if (!is_complex<S> && norms.size() == v.size()) return {{structure_, shares - radial}};
    return {{structure_, std::move(shares)},
            std::move(radial),
            scaled_groups(structure_, RealVector(norms.cwiseInverse()), v)};
  }

  /// One pass over memory.
  void reflect(Matrix<S>& image, Matrix<S>& sum, double stiffness,
               const Reflection& by) const override {
    for_each_part(sum, [&](Index /*number*/, const auto& part) {
      auto v = part(sum);
      auto out = part(image);
      if constexpr (!is_complex<S>) {
        if (g_.linear() > 0 && g_.tilt() == 0 && structure_ != Structure::column_norms) {
          return simd::reflect_rows({out.data(), v.data(), v.rows(), v.cols(), v.outerStride(),
                                     g_.linear() / stiffness, by.inflow, by.relaxation, by.kept});
        }
      }
      v += by.inflow * out;
      Norms shares = norms_of(v);
      to_shares(shares, v, 1 / stiffness);
      for_each_member(v.cols(), shares, [&](Index j, const auto& share) {
        out.col(j) = by.kept * out.col(j) + (2 * share - 1) * v.col(j);
        v.col(j) *= 1 - by.relaxation + by.relaxation * share;
      });
    });
  }

 private:
  /// So many groups are worked on at once, while they are in the cache.
  static constexpr Index run = 512;
  using Norms = Eigen::Array<double, Eigen::Dynamic, 1, 0, run, 1>;

  /// Calls body(number, part) for each run of groups. part(z) gives them as the rows of an array,
  /// or, for the norms of columns, one group as a column.
  void for_each_part(const Matrix<S>& like, const auto& body) const {
    const Shape all =
        structure_ == Structure::entries ? Shape{like.size(), 1} : Shape{like.rows(), like.cols()};
    const bool by_column = structure_ == Structure::column_norms;
    const Index width = by_column ? std::max<Index>(1, run / all.rows) : 0;
    const Index count = by_column ? (all.cols + width - 1) / width : (all.rows + run - 1) / run;
    parallel_for(count, grain_for(60.0 * all.size() / count), [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) {
        const Index first = by_column ? n * width * all.rows : n * run;
        const Shape own = by_column ? Shape{all.rows, std::min(width, all.cols - n * width)}
                                    : Shape{std::min(run, all.rows - first), all.cols};
        body(n, [&](auto& z) {
          return Eigen::Array<S, Eigen::Dynamic, Eigen::Dynamic>::Map(
              z.data() + first, own.rows, own.cols, Eigen::OuterStride<>(all.rows));
        });
      }
    });
  }

  void for_each_run(const Matrix<S>& z, const auto& body) const {
    for_each_part(z, [&](Index number, const auto& part) {
      Norms norms = norms_of(part(z));
      body(number, part, norms);
    });
  }

  /// Calls body(j, share) with the shares of the entries of each column of a run.
  void for_each_member(Index columns, const Norms& shares, const auto& body) const {
    for (Index j = 0; j < columns; ++j) {
      if (structure_ == Structure::column_norms) {
        body(j, shares(j));
      } else {
        body(j, shares);
      }
    }
  }

  Norms norms_of(const auto& v) const {
    if (structure_ == Structure::column_norms) return v.abs2().colwise().sum().sqrt().transpose();
    if (!is_complex<S> && v.cols() == 1) return v.col(0).real().abs();
    Norms squares = v.col(0).abs2();
    for (Index j = 1; j < v.cols(); ++j) squares += v.col(j).abs2();
    return squares.sqrt();
  }

  double tilt_of(S entry) const { return std::real(entry) < 0 ? 1 + g_.tilt() : 1 - g_.tilt(); }
  Norms tilts(const auto& v) const {
    return v.col(0).real().unaryExpr([&](double entry) { return tilt_of(entry); });
  }

  /// Replaces each norm by the share of its group that the proximal map takes away.
  void to_shares(Norms& norms, const auto& v, double step) const {
    if (const double cut = g_.linear() * step; cut > 0 && g_.tilt() == 0) {
      norms = cut / norms.max(cut);
      return;
    }
    for (Index k = 0; k < norms.size(); ++k) {
      const double tilt = g_.tilt() != 0 ? tilt_of(v(k, 0)) : 1;
      const double t = tilt * norms(k);
      norms(k) = t > 0 ? Shrinkage(g_, t, step * tilt * tilt).taken / t : 1;
    }
  }

  LimitPenalty g_;
  Structure structure_;
};

}  // namespace

template <Scalar S>
PartPointer<S> grouped_penalty(const LimitPenalty& g, Structure structure) {
  return std::make_shared<GroupedPenalty<S>>(g, structure);
}

template PartPointer<double> grouped_penalty(const LimitPenalty&, Structure);
template PartPointer<Complex> grouped_penalty(const LimitPenalty&, Structure);

}  // namespace irls::splitting
