// Inpainting with a one-sided log-det weight for each cluster of patches. The clusters are those of
// Yu, Sapiro and Mallat, "Solving Inverse Problems with Piecewise Linear Estimators".
#include "irls/kit/learning_step.hpp"
#include "irls/kit/patch_layout.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"
#include "stencils.hpp"

namespace {

using namespace irls;
using patches::Labels;
using patches::Plane;

/// An image in 255 grey levels. If its colours share their holes, its planes are the brightness and
/// two differences of colours, which have little to tell each other.
class Photo {
 public:
  Photo(RealMatrix table, Index channels)
      : given_(std::move(table)), mixing_(RealMatrix::Identity(channels, channels)) {
    const Index pixels = given_.size() / channels;
    holes.resize(channels);
    for (Index k = 0; k < given_.size(); ++k) {
      if (std::isnan(given_(k))) holes[k / pixels].push_back(k % pixels);
      low_ = std::min(low_, given_(k));
      high_ = std::max(high_, given_(k));
    }
    if (channels == 3 && holes[0] == holes[1] && holes[0] == holes[2]) {
      mixing_ << 1, 1, 1, 1, 0, -2, 1, -1, 1;
      mixing_.colwise().normalize();
    }
    mixing_ *= high_ > low_ ? 255 / (high_ - low_) / std::sqrt(mixing_(0) == 1 ? 1 : 3) : 1;
  }

  std::vector<Plane> planes_of(const RealMatrix& x) const {
    const Index width = x.cols() / mixing_.cols();
    std::vector<Plane> planes(mixing_.cols(), Plane::Zero(x.rows(), width));
    for (Index k = 0; k < mixing_.size(); ++k) {
      if (mixing_(k) == 0) continue;
      planes[k / mixing_.rows()].array() +=
          (mixing_(k) * (x.middleCols(k % mixing_.rows() * width, width).array() - low_))
              .cast<float>();
    }
    return planes;
  }

  const RealMatrix& given() const { return given_; }

  RealMatrix filled_from(const std::vector<Plane>& planes) const {
    RealMatrix x = given_;
    const RealMatrix back = mixing_ / mixing_.col(0).squaredNorm();
    for (Index c = 0; c < back.rows(); ++c) {
      for (const Index pixel : holes[c]) {
        double value = low_;
        for (Index k = 0; k < back.cols(); ++k) value += back(c, k) * planes[k](pixel);
        x(c * planes[0].size() + pixel) = std::clamp(value, low_, high_);
      }
    }
    return x;
  }

  std::vector<Labels> holes;

 private:
  RealMatrix given_;
  /// Column k mixes the colours into plane k.
  RealMatrix mixing_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

/// The first column of each group of this many, then the second of each, and so on.
RealMatrix regrouped(RealMatrix x, Index size) {
  const Index groups = x.cols() / size;
  if (size == 1 || groups == 1) return x;
  RealMatrix result(x.rows(), x.cols());
  for (Index col = 0; col < x.cols(); ++col)
    result.col(col % size * groups + col / size) = x.col(col);
  return result;
}

/// The patches that have a hole of the first plane.
Labels patches_at(const Labels& holes, const patches::Grid& grid) {
  Matrix<char> touched = Matrix<char>::Zero(grid.rows, grid.cols);
  const Index height = grid.rows + grid.side - 1;
  for (const Index hole : holes) {
    const Index top = std::max<Index>(0, hole % height - grid.side + 1);
    const Index left = std::max<Index>(0, hole / height - grid.side + 1);
    touched
        .block(top, left, std::min(hole % height + 1, grid.rows) - top,
               std::min(hole / height + 1, grid.cols) - left)
        .setOnes();
  }
  Labels found;
  for (std::int32_t n = 0; n < touched.size(); ++n) {
    if (touched(n) != 0) found.push_back(n);
  }
  return found;
}

class PatchClusters final : public LearningStep {
 public:
  explicit PatchClusters(const Parameters& parameters)
      : has_colours_last_(parameters.axes().count() == 3) {}

  Assessment assess(const Subproblem<double>& problem) const override {
    if (std::string why = why_not(problem); !why.empty()) return {why};
    const TakesPatches* map = patches_of(problem);
    if (!map || map->side() < 2 || map->side() > patches::largest_side)
      return {"needs a term on all patches with a side of 2 to 8"};
    const double size = problem.op->shape().size();
    return {.flops = 2e4 * size,
            .bytes = 100 * size + 1000 * (size - problem.op->size()) / map->channels()};
  }

  /// The first step fills smoothly. Its memory is the cluster of each patch.
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const TakesPatches& map = *patches_of(problem);
    const Index channels = has_colours_last_ ? map.channels() : 1;
    const Photo photo(regrouped(with_holes(*problem.op), channels), map.channels());
    const bool is_first = !last.x.is_whole();
    std::vector<Plane> planes =
        photo.planes_of(is_first ? photo.given() : regrouped(last.x.dense(), channels));
    if (is_first)
      parallel_for(std::ssize(planes), 1,
                   [&](Index k, Index) { planes[k] = patches::smooth_fill(planes[k]); });
    const patches::Grid grid(planes.front(), map.side());
    Labels labels = last.remembers({{grid.rows, grid.cols}})
                        ? labels_in(last.memory.front())
                        : patches::first_labels(planes.front(), grid);
    StepResult<double> result;
    constexpr Index relaxation_steps = 15;
    const double epsilon = std::clamp(problem.terms.front().epsilon, 0.1, 255.0);
    for (std::size_t k = 0; k < (is_first ? 1 : planes.size()); ++k) {
      const std::vector<RealMatrix> covariances = patches::covariances_of(planes[k], grid, labels);
      if (k == 0) {
        RealMatrix mean = RealMatrix::Zero(grid.pixels(), grid.pixels());
        for (const RealMatrix& covariance : covariances) mean += covariance / covariances.size();
        result.spectrum = deviations_of(mean, {std::ssize(labels), map.channels() * grid.pixels()});
      }
      if (is_first) break;
      const patches::Weights weights(covariances, epsilon);
      if (k == 0) weights.relabel(planes[k], grid, patches_at(photo.holes[k], grid), labels);
      result.inner_iterations += patches::Stencils(grid, labels, weights, photo.holes[k])
                                     .relax(planes[k], relaxation_steps);
    }
    result.x =
        Iterate<double>(regrouped(photo.filled_from(planes), photo.given().cols() / channels));
    result.memory = {Matrix<std::int32_t>::Map(labels.data(), grid.rows, grid.cols).cast<double>()};
    return result;
  }

 private:
  static const TakesPatches* patches_of(const Subproblem<double>& problem) {
    const auto* transformed = problem.terms.front().model->as<HasTransformedForm<double>>();
    return transformed ? transformed->transform().as<TakesPatches>() : nullptr;
  }

  static Labels labels_in(const RealMatrix& saved) {
    Labels labels(saved.size());
    for (Index n = 0; n < saved.size(); ++n)
      labels[n] = saved(n) > 0 && saved(n) < patches::cluster_count
                      ? static_cast<std::int32_t>(saved(n))
                      : 0;
    return labels;
  }

  bool has_colours_last_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<PatchClusters>(
      {.name = "patch-clusters",
       .summary =
           "Fills an image under a one-sided weight for each cluster of its patches. ε is in "
           "grey levels, of which the observed range has 255."});
}
