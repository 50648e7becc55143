#include "irls/kit/folded_penalty.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

struct Mcp final : irls::FoldedPenalty {
  explicit Mcp(const irls::Parameters& parameters) : FoldedPenalty(parameters, 0) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Mcp>({.name = "mcp",
                    .summary =
                        "Zhang's minimax concave penalty: t − t² / (2 knee), and level beyond "
                        "the knee. It selects as the Lasso does, and shrinks less.",
                    .parameters = Mcp::declare()});
}
