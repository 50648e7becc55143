#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::row_norms>>(
      {.name = "row-log",
       .summary = "Few nonzero rows: the sum of the logarithms of the row norms."});
}
