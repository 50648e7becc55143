#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LpPenalty<irls::Structure::column_norms>>(
      {.name = "column-lp",
       .summary = "Few nonzero columns: the sum of the column norms to the power p.",
       .parameters = irls::PowerPenalty::declare()});
}
