#include "irls/plugin.hpp"
#include "irls/power_penalty.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LpPenalty<irls::Structure::entries>>(
      {.name = "entry-lp",
       .summary = "Few nonzero entries: the sum of the absolute entries to the power p.",
       .parameters = irls::PowerPenalty::declare()});
}
