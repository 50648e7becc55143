#include "irls/plugin.hpp"
#include "irls/power_penalty.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::row_norms>>(
      {.name = "row-log",
       .summary = "Few nonzero rows: the sum of the logarithms of the row norms."});
}
