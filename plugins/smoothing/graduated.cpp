// Graduated non-convexity, as in Blake and Zisserman, "Visual Reconstruction". A wide loss is
// nearly convex, and each narrower one starts from the minimum of the last.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

/// Magnitudes as Gaussian inliers among outliers that are spread at least three times as widely.
struct InlierModel {
  double deviation;
  double spread;
  double share;
  double log_likelihood = 0;

  /// By expectation-maximisation, with a Cauchy distribution for the outliers.
  void fit(const std::vector<double>& sizes) {
    for (int round = 0; round < 30; ++round) {
      double inliers = 1e-9;
      double squares = 0;
      double wide_squares = 0;
      log_likelihood = 0;
      for (const double t : sizes) {
        const double damping = 1 / (1 + t * t / (spread * spread));
        const double near = share * std::exp(-t * t / (2 * deviation * deviation)) /
                            (deviation * std::sqrt(2 * std::numbers::pi));
        const double far = (1 - share) * damping / (std::numbers::pi * spread) + 1e-300;
        const double chance = near / (near + far);
        inliers += chance;
        squares += chance * t * t;
        wide_squares += (1 - chance) * 2 * damping * t * t;
        log_likelihood += std::log(near + far);
      }
      share = std::clamp(inliers / sizes.size(), 0.1, 0.999);
      deviation = std::max(std::sqrt(squares / inliers), 1e-15 * sizes.back());
      spread =
          std::max(std::sqrt(wide_squares / std::max(sizes.size() - inliers, 1e-9)), 3 * deviation);
    }
  }
};

/// The noise of the inliers, even if they are few. A fit can make `free` magnitudes vanish by
/// itself.
double inlier_deviation(const TermView& term, Index free) {
  const std::size_t stride = term.magnitudes.size() / 2000 + 1;
  std::vector<double> sizes;
  for (std::size_t k = 0; k < term.magnitudes.size(); k += stride)
    sizes.push_back(term.magnitudes[k]);
  std::ranges::sort(sizes);
  sizes.erase(sizes.begin(), sizes.begin() + std::min<Index>(free / stride, std::ssize(sizes) / 4));
  if (!(sizes.back() > 1e-140)) return sizes.back();
  const double least = 1e-15 * sizes.back();
  const double median = std::max(sizes[sizes.size() / 2], least);
  InlierModel most{1.48 * median, 10 * median, 0.9};
  InlierModel few{std::max(1.48 * sizes[sizes.size() / 8], least), 2 * median, 0.25};
  most.fit(sizes);
  few.fit(sizes);
  constexpr double evidence = 4;
  return (few.log_likelihood > most.log_likelihood + evidence ? few : most).deviation;
}

class Graduated final : public Smoothing {
 public:
  explicit Graduated(const Parameters& parameters)
      : factor_(parameters.real("factor")), stages_(parameters.integer("stages")) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    const Index count = std::ssize(term.magnitudes);
    if (count == 0) return 0;
    if (term.iteration >= stages_) return inlier_deviation(term, term.unknowns);
    // Enough points must keep their weight to determine the fit.
    const Index kept =
        std::min(count - 1, std::max(count / 6, 3 * std::min(term.unknowns, count / 6)));
    const double near = term.largest(count - 1 - kept);
    // A start that is close to those already need not be widened much.
    if (std::isinf(term.epsilon))
      return std::max(std::min(term.largest(count / 2) / 3, 4 * near), near / 2);
    return std::max(factor_ * term.epsilon, near / 2);
  }

  bool estimates_scale() const override { return true; }

 private:
  double factor_;
  Index stages_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Graduated>(
      {.name = "graduated",
       .summary = "Graduated non-convexity, for a robust loss that levels off. ε falls slowly, and "
                  "then becomes the noise of the inliers, which may be as few as a fifth.",
       .parameters = {{.name = "factor",
                       .range = Range::above(0).below(1),
                       .fallback = 0.93,
                       .help = "Multiplies ε at each stage."},
                      {.name = "stages",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(0),
                       .fallback = 50,
                       .help = "The iterations for which ε falls."}}});
}
