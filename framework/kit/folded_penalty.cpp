#include "irls/kit/folded_penalty.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace irls {

FoldedPenalty::FoldedPenalty(const Parameters& parameters, double bend)
    : structure_(parameters.text("of") == "entries" ? Structure::entries
                 : parameters.text("of") == "rows"  ? Structure::row_norms
                                                    : Structure::column_norms),
      bend_(bend),
      knee_(parameters.real("knee")),
      is_relative_(parameters.has("relative") && parameters.flag("relative")) {}

std::shared_ptr<Regulariser> FoldedPenalty::stretched(double factor) const {
  if (!is_relative_) return nullptr;
  auto other = std::make_shared<FoldedPenalty>(*this);
  other->bend_ *= factor;
  other->knee_ *= factor;
  return other;
}

std::vector<Parameter> FoldedPenalty::declare() {
  return {
      {.name = "knee",
       .range = Range::above(0),
       .fallback = 1.0,
       .help = "The magnitude from which on it has no pull, in the units of X. Textbooks write "
               "it as γ λ."},
      {.name = "relative",
       .type = Parameter::Type::flag,
       .optional = true,
       .help = "The knee is γ itself, and so moves with lambda. It is for columns of like size."},
      {.name = "of",
       .type = Parameter::Type::text,
       .choices = {"entries", "rows", "columns"},
       .fallback = "entries",
       .help = "Whether it takes single entries, or the norms of rows or columns."}};
}

double FoldedPenalty::limit(double t) const {
  const double bent = std::clamp(t, bend_, knee_) - bend_;
  return std::min(t, knee_) - bent * bent / (2 * (knee_ - bend_));
}

double FoldedPenalty::slope(double t) const {
  return std::clamp((knee_ - t) / (knee_ - bend_), 0.0, 1.0);
}

/// It is t² / 2 until that is steeper than ε times the limit.
double FoldedPenalty::penalty(double t, double epsilon) const {
  if (std::isinf(epsilon)) return t * t / 2;
  const double turn = std::min(epsilon, knee_ * epsilon / (epsilon + knee_ - bend_));
  return t <= turn ? t * t / 2 : turn * turn / 2 + epsilon * (limit(t) - limit(turn));
}

double FoldedPenalty::weight(double t, double epsilon) const {
  return t == 0 || std::isinf(epsilon) ? 1 : std::min(1.0, epsilon * slope(t) / t);
}

std::optional<double> FoldedPenalty::proximal(double t, double step) const {
  const double straight = std::clamp(t - step, 0.0, bend_);
  const double level = std::max(t, knee_);
  const double rate = step / (knee_ - bend_);
  if (rate < 1) {
    if (t - step <= bend_) return straight;
    return t < knee_ ? (t - rate * knee_) / (1 - rate) : t;
  }
  // So long a step leaves no minimum on the bend.
  const auto cost = [&](double s) { return step * limit(s) + (s - t) * (s - t) / 2; };
  return cost(straight) <= cost(level) ? straight : level;
}

std::string FoldedPenalty::formula() const {
  return fmt::format(
      "t up to {:g}, with a slope that then falls evenly to 0 at {:g}, as ε falls to 0", bend_,
      knee_);
}

}  // namespace irls
