#include "irls/plugin/check.hpp"

#include "irls/plugin/plugin.hpp"

namespace {

template <irls::Scalar S>
struct MyCheck final : irls::Check<S> {
  explicit MyCheck(const irls::Parameters& parameters) : limit(parameters.real("limit")) {}

  bool applies(const irls::CheckedProblem<S>& problem) const override {
    return !problem.terms.empty();
  }

  /// Nothing if the result passes. An objection sends the solve on to its next attempt.
  std::optional<irls::Objection> examine(const irls::CheckedProblem<S>& /*problem*/,
                                         const irls::AttemptResult<S>& result) const override {
    const irls::TermView& term = result.views.front();
    const double share = term.epsilon / term.largest();
    if (!(share > limit)) return std::nullopt;
    return irls::Objection{.figure = share,
                           .limit = limit,
                           .advice = fmt::format("ε is still {:.2g} of the largest magnitude. Let "
                                                 "it fall faster, or give it more iterations",
                                                 share)};
  }

  double limit;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<MyCheck>({.name = "my-plugin",
                        .summary = "The first term's ε has all but vanished.",
                        .parameters = {{.name = "limit",
                                        .range = irls::Range::at_least(0),
                                        .fallback = 1e-6,
                                        .help = "The greatest ε, over the largest magnitude."}}});
}
