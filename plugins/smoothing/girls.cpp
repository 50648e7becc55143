// Sigl, "Iteratively Reweighted Least Squares: Nonlinear Regression and Low-Dimensional Structure
// Learning for Big Data", equations 5.14, 5.34 and 5.35.
#include <algorithm>
#include <cmath>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

/// A magnitude over count^(1/p). A logarithm is treated as p = 1.
double per_magnitude(double magnitude, const TermView& term) {
  return magnitude / std::pow(term.count, term.exponent > 0 ? 1 / term.exponent : 1);
}

double level(const TermView& term) { return per_magnitude(term.largest(*term.order), term); }

class Girls final : public Smoothing {
 public:
  explicit Girls(const Parameters& parameters)
      : order_(parameters.integer("order")),
        floor_(parameters.real("floor")),
        start_(first_epsilon(parameters)),
        capped_by_smallest_(parameters.text("residual_cap") == "smallest") {}

  double next(const TermView& term, std::span<const TermView> all) const override {
    double cap = 0;
    if (term.on_residual) {
      cap = per_magnitude(capped_by_smallest_ ? term.smallest() : term.largest(), term);
    } else {
      for (const TermView& other : all) {
        if (other.order && !other.on_residual) cap = std::max(cap, level(other));
      }
    }
    return std::min({term.epsilon, start_, std::max(level(term), floor_), cap});
  }

  std::optional<Index> order() const override { return order_; }

  /// No magnitude is below the smallest, so that cap always decides.
  std::vector<std::string> ignored_keys(bool on_residual) const override {
    if (on_residual && capped_by_smallest_) return {"order"};
    return {};
  }

 private:
  Index order_;
  double floor_;
  double start_;
  bool capped_by_smallest_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Girls>(
      {.name = "girls",
       .summary = "ε follows the largest magnitude that should be zero, over count^(1/p), and "
                  "passes its floor only when every term's does.",
       .parameters = {
           {.name = "order",
            .type = Parameter::Type::integer,
            .range = Range::at_least(0),
            .help = "The rank, or the number of nonzero rows, columns or entries."},
           {.name = "floor",
            .range = Range::at_least(0),
            .fallback = 1e-10,
            .help = "The thesis's ε̃, in the units of the magnitudes."},
           {.name = "residual_cap",
            .type = Parameter::Type::text,
            .choices = {"smallest", "largest"},
            .fallback = "smallest",
            .help = "Which magnitude of the residual caps its ε. Equation 5.35 has the smallest; "
                    "the thesis's rule for nonlinear regression has the largest."},
           first_epsilon_parameter()}});
}
