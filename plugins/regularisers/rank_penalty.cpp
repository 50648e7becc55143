// Bi, Pan and Sun, "A multi-stage convex relaxation approach to noisy structured low-rank matrix
// recovery", examples 1 and 2, with ρ = 1/ε.
#include <algorithm>
#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/regulariser.hpp"

namespace {

using namespace irls;

/// f(t) = t − ε ψ*(t/ε), for the conjugate ψ* of the paper's φ.
class RankPenalty final : public Regulariser {
 public:
  explicit RankPenalty(const Parameters& parameters)
      : capped_(parameters.integer("phi") == 1),
        q_(parameters.real("q")),
        offset_(parameters.real("offset")) {}

  Structure structure() const override { return Structure::singular_values; }
  bool has_kink() const override { return true; }
  double exponent() const override { return 1; }

  double penalty(double t, double epsilon) const override {
    if (capped_ || std::isinf(epsilon)) return std::min(t, epsilon);
    const double s = std::min(t / epsilon, std::pow(offset_, 1 / (q_ - 1)) - 1);
    return epsilon * ((std::pow(s + 1, q_) - 1) / q_ - offset_ * s);
  }

  double weight(double t, double epsilon) const override {
    if (capped_) return t < epsilon ? 1 : 0;
    return std::max(std::pow(t / epsilon + 1, q_ - 1) - offset_, 0.0);
  }

  std::string formula() const override {
    if (capped_) return "min(t, ε)";
    return fmt::format("ε (((1 + t / ε)^{0:g} − 1) / {0:g} − {1:g} t / ε), until that levels off",
                       q_, offset_);
  }

 private:
  bool capped_;
  double q_;
  double offset_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<RankPenalty>(
      {.name = "rank-penalty",
       .summary = "Low rank: a concave penalty that starts as the nuclear norm and levels off, for "
                  "multi-stage convex relaxation.",
       .parameters = {{.name = "phi",
                       .type = Parameter::Type::integer,
                       .range = Range::at_least(1).up_to(2),
                       .fallback = 2,
                       .help = "1 is the capped nuclear norm; 2 levels off gradually, like t^q."},
                      {.name = "q",
                       .range = Range::above(0).below(1),
                       .fallback = 0.5,
                       .help = "The exponent of φ2."},
                      {.name = "offset",
                       .range = Range::above(0).below(1),
                       .fallback = 1e-3,
                       .help = "The constant ϵ of φ2."}}});
}
