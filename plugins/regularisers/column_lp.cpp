#include "irls/plugin.hpp"
#include "irls/power_penalty.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LpPenalty<irls::Structure::column_norms>>(
      {.name = "column-lp",
       .summary = "Few nonzero columns: the sum of the column norms to the power p.",
       .parameters = irls::PowerPenalty::declare()});
}
