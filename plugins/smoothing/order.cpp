#include <algorithm>

#include "irls/plugin/plugin.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

using namespace irls;

class Order final : public Smoothing {
 public:
  explicit Order(const Parameters& parameters)
      : order_(parameters.integer("order")),
        gamma_(parameters.real("gamma")),
        floor_(parameters.real("floor")),
        start_(first_epsilon(parameters)) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    return std::min({term.epsilon, start_, std::max(gamma_ * term.largest(order_), floor_)});
  }

  std::optional<Index> order() const override { return order_; }
  double floor() const override { return floor_; }

 private:
  Index order_;
  double gamma_;
  double floor_;
  double start_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Order>(
      {.name = "order",
       .summary = "ε follows the largest magnitude that should be zero.",
       .parameters = {
           {.name = "order",
            .type = Parameter::Type::integer,
            .range = Range::at_least(0),
            .help = "The rank, or the number of nonzero rows, columns or entries. It may be an "
                    "overestimate."},
           {.name = "gamma",
            .range = Range::above(0),
            .fallback = 1.0,
            .help = "Multiplies that magnitude."},
           {.name = "floor",
            .range = Range::at_least(0),
            .fallback = 0.0,
            .help = "The least ε, in the units of the magnitudes."},
           first_epsilon_parameter()}});
}
