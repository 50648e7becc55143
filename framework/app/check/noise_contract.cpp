// A noise rule is given a path whose every point is known in closed form.
#include "app/check/contracts.hpp"
#include "io/entries.hpp"
#include "irls/kit/operator_parts.hpp"

namespace irls::check {
namespace {

/// Denoising by soft thresholds, of a signal that is 0 at nine in ten places.
template <Scalar S>
class ThresholdPath final : public SolutionPath<S> {
 public:
  explicit ThresholdPath(double noise) : op_(observed(noise)) { this->first_lambda = 4; }

  const LinearOperator<S>& op() const override { return op_; }

  PathPoint<S> solve(const Vector<S>& y, double lambda,
                     const PathPoint<S>* /*near*/) const override {
    const Vector<S> x = y.unaryExpr(
        [&](S value) { return value * (1 - lambda / std::max(std::abs(value), lambda)); });
    return {lambda, Iterate<S>(x), x - y};
  }

  /// An entry that is held out is predicted by its like, ten places on.
  PathPoint<S> solve_without(std::span<const Index> held, double lambda,
                             const PathPoint<S>* near) const override {
    PathPoint<S> point = solve(op_.measurements(), lambda, near);
    const Vector<S> x = point.x.dense();
    for (const Index k : held) point.residual(k) = x((k + 10) % x.size()) - op_.measurements()(k);
    return point;
  }

 private:
  static Observations observed(double noise) {
    constexpr std::int32_t count = 2000;
    Observations data{{count, 1}};
    const Matrix<S> draws = Random(1).gaussian<S>(count, 1);
    for (std::int32_t k = 0; k < count; ++k)
      files::add_entry(data, k, 0, noise * draws(k) + (k % 10 == 0 ? 10.0 : 0.0), is_complex<S>);
    return data;
  }

  EntriesOperator<S> op_;
};

}  // namespace

template <Scalar S>
void check_noise(const NoiseRule<S>& rule, Findings& findings) {
  const NoiseEstimate loud = rule.estimate(ThresholdPath<S>(1));
  const NoiseEstimate again = rule.estimate(ThresholdPath<S>(1));
  const NoiseEstimate quiet = rule.estimate(ThresholdPath<S>(0.1));
  findings.expect(loud.lambda >= 0 && loud.noise >= 0 && std::isfinite(loud.lambda + loud.noise),
                  "finite and not negative",
                  fmt::format("lambda is {} and the noise {}", loud.lambda, loud.noise));
  findings.expect(loud.lambda == again.lambda && loud.noise == again.noise, "repeatable",
                  "a second call differs");
  findings.expect(quiet.lambda <= loud.lambda && quiet.noise <= loud.noise, "follows the noise",
                  "less noise gave a greater estimate");
}

template void check_noise(const NoiseRule<double>&, Findings&);
template void check_noise(const NoiseRule<Complex>&, Findings&);

}  // namespace irls::check
