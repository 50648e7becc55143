#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LpPenalty<irls::Structure::entries>>(
      {.name = "entry-lp",
       .summary = "Few nonzero entries: the sum of the absolute entries to the power p.",
       .parameters = irls::PowerPenalty::declare()});
}
