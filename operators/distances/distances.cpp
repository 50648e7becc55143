#include <map>

#include "irls/base/matrix_file.hpp"
#include "irls/kit/conjugate_gradients.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/suggestion.hpp"
#include "shortest_paths.hpp"

namespace {

using namespace irls;

/// The squared distance of each pair of different points, once.
struct PointPairs {
  explicit PointPairs(const Parameters& parameters) {
    const Observations& data = *parameters.table("data").observed;
    points = data.shape.rows;
    if (data.shape.cols != points || data.values.is_complex()) {
      parameters.reject("data",
                        fmt::format("{} is {} x {}, but must be a real matrix with a row and a "
                                    "column for each point",
                                    parameters.text("data"), points, data.shape.cols));
    }
    std::map<std::pair<int, int>, double> known;
    for (Index k = 0; k < data.cells.size(); ++k) {
      const auto [i, j] = std::minmax(data.cells.row[k], data.cells.col[k]);
      const double value = data.values.real[k];
      if (i == j) continue;
      if (value < 0 && !parameters.flag("squared"))
        parameters.reject(
            "data", fmt::format("the distance of points {} and {} is negative", i + 1, j + 1));
      const double square = parameters.flag("squared") ? value : value * value;
      double& mean = known.try_emplace({i, j}, square).first->second;
      mean = (mean + square) / 2;
    }
    if (known.empty()) parameters.reject("data", "has no value off the diagonal");
    squares.resize(std::ssize(known));
    for (const auto& [pair, square] : known) {
      squares(std::ssize(ends)) = square;
      ends.push_back(pair);
    }
    if (Index far = 0;
        std::isinf(distances::Graph(points, ends, squares).paths_from(0).maxCoeff(&far)))
      parameters.reject(
          "data", fmt::format("no chain of known distances joins points 1 and {}, so nothing says "
                              "where one lies from the other. Solve each group of points alone",
                              far + 1));
  }

  Index points;
  std::vector<std::pair<int, int>> ends;
  RealVector squares;
};

class Distances final : public LinearOperator<double>,
                        public CombinesEntries<double>,
                        public SeesHermitianPart,
                        public SuggestsStart<double>,
                        public InvertsRowGram<double> {
 public:
  explicit Distances(const Parameters& parameters) : Distances(PointPairs(parameters)) {}

  const std::shared_ptr<const Pattern>& cells() const override { return pattern_; }

  RealVector combine(const RealVector& values) const override {
    RealVector listed(values.size());
    listed(origin_) = values;
    return at_ends(listed.tail(shape().rows)) - listed.head(size()) -
           listed.segment(size(), size());
  }

  RealVector spread(const RealVector& z) const override {
    RealVector listed(pattern_->size());
    listed << -z, -z, at_points(z);
    return listed(origin_);
  }

  /// A A* is 2 I + E Eᵀ, where E marks the two ends of each pair. The Woodbury identity leaves a
  /// system for the points, which its diagonal dominates.
  RealVector solve_row_gram(const RealVector& b, double shift) const override {
    const double level = 2 + shift;
    const RealMatrix shares =
        conjugate_gradients<double>(
            at_points(b),
            [&](const RealMatrix& p, RealMatrix& out) { out = level * p + at_points(at_ends(p)); },
            [&](const RealMatrix& r, RealMatrix& out) {
              out = r.array() / (degrees_.array() + level);
            },
            {.reduction = 1e-14, .max_steps = 500})
            .x;
    return (b - at_ends(shares)) / level;
  }

  /// Where only near points have distances, least squares crumples them, and paths are nearly
  /// straight. Among far pairs it is the other way round.
  std::optional<Iterate<double>> suggested_start(const RealVector& squares,
                                                 Index rank) const override {
    const RealMatrix places = distances::Graph(shape().rows, ends_, squares).embedding(rank);
    const double mean_of_all = 2 * places.squaredNorm() / places.rows();
    const double misfit = (combine(Iterate<double>(places, places).at(*pattern_)) - squares).norm();
    if (!(misfit < 0.7 * squares.norm() && squares.mean() < 0.8 * mean_of_all)) return std::nullopt;
    const RealMatrix nearer = distances::tightened(places, ends_, squares);
    return Iterate<double>(nearer, nearer);
  }

 private:
  explicit Distances(PointPairs pairs)
      : LinearOperator({pairs.points, pairs.points}, pairs.squares), ends_(std::move(pairs.ends)) {
    Cells listed;
    for (const bool mirrored : {false, true}) {
      for (const auto& [i, j] : ends_) {
        listed.row.push_back(mirrored ? j : i);
        listed.col.push_back(mirrored ? i : j);
      }
    }
    for (int i = 0; i < shape().rows; ++i) {
      listed.row.push_back(i);
      listed.col.push_back(i);
    }
    pattern_ = std::make_shared<const Pattern>(shape(), listed, &origin_);
    degrees_ = at_points(RealVector::Ones(size()));
  }

  /// E v and Eᵀ z
  RealVector at_ends(const Eigen::Ref<const RealVector>& v) const {
    return RealVector::NullaryExpr(size(),
                                   [&](Index k) { return v(ends_[k].first) + v(ends_[k].second); });
  }
  RealVector at_points(const RealVector& z) const {
    RealVector sums = RealVector::Zero(shape().rows);
    for (Index k = 0; k < size(); ++k) {
      sums(ends_[k].first) += z(k);
      sums(ends_[k].second) += z(k);
    }
    return sums;
  }

  RealVector do_apply(const RealMatrix& x) const override {
    RealVector values(pattern_->size());
    pattern_->for_each([&](Index cell, Index row, Index col) { values(cell) = x(row, col); });
    return combine(values);
  }

  RealMatrix do_adjoint(const RealVector& z) const override {
    const RealMatrix none(shape().rows, 0);
    return Iterate<double>(none, none, pattern_, spread(z)).dense();
  }

  std::vector<std::pair<int, int>> ends_;
  /// The cells are listed as the pairs, their mirror images, and the diagonal.
  std::shared_ptr<const Pattern> pattern_;
  std::vector<std::int32_t> origin_;
  RealVector degrees_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Distances>(
      {.name = "distances",
       .summary = "Squared distances between points whose Gram matrix is X: X[i, i] + X[j, j] − "
                  "X[i, j] − X[j, i].",
       .parameters = {
           {.name = "data",
            .type = Parameter::Type::table,
            .help = "The distances, as a square matrix with holes. Mirrored cells are averaged."},
           {.name = "squared",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "The data holds the squares of the distances."}}});
}
