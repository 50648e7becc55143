#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LpPenalty<irls::Structure::singular_values>>(
      {.name = "schatten",
       .summary = "Low rank: the sum of the singular values to the power p.",
       .parameters = irls::PowerPenalty::declare()});
}
