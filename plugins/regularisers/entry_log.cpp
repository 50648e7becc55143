#include "irls/plugin.hpp"
#include "irls/power_penalty.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::entries>>(
      {.name = "entry-log",
       .summary = "Few nonzero entries: the sum of the logarithms of the absolute entries."});
}
