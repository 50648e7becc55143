#include "irls/operator_parts.hpp"
#include "irls/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
struct Entries final : EntriesOperator<S> {
  explicit Entries(const Parameters& parameters)
      : EntriesOperator<S>(*parameters.entries("data")) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Entries>(
      {.name = "entries",
       .summary = "Some entries of the matrix: matrix completion.",
       .parameters = {
           {.name = "data", .type = Parameter::Type::entries, .help = "The observed entries."}}});
}
