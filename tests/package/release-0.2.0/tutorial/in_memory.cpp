#include <fmt/format.h>

#include "irls/irls.hpp"
#include "irls/plugin/smoothing.hpp"

namespace {

struct HalfTheSecond final : irls::Smoothing {
  double next(const irls::TermView& term, std::span<const irls::TermView> /*all*/) const override {
    return std::min(term.epsilon, term.largest(1) / 2);
  }
};

}  // namespace

int main() {
  irls::RealMatrix data{{1, 2, NAN}, {2, 4, 6}, {3, NAN, 9}, {4, 8, 12}};
  irls::Session session;
  fmt::print("completed: {:.3f}\n", session.complete(data, {.rank = 1}).x(0, 2));

  session.add("half-the-second", std::make_shared<HalfTheSecond>());
  session.provide("table", data);
  const char* config = R"(
    operator = { type = "entries", data = "table" }
    term = { regulariser = "log-det", smoothing = "half-the-second" })";
  fmt::print("solved: {:.3f}\n", session.solve(config).x(2, 1));

  session.progress = [](const irls::Progress& progress) { return progress.iteration < 2; };
  fmt::print("then: {}\n", irls::name_of(session.solve(config).summary.status));
}
