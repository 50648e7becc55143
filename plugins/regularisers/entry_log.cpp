#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::entries>>(
      {.name = "entry-log",
       .summary = "Few nonzero entries: the sum of the logarithms of the absolute entries."});
}
