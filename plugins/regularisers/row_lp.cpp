#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LpPenalty<irls::Structure::row_norms>>(
      {.name = "row-lp",
       .summary = "Few nonzero rows: the sum of the row norms to the power p.",
       .parameters = irls::PowerPenalty::declare()});
}
