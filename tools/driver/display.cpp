#include "display.hpp"
#include "flag_names.hpp"

#include <fmt/ranges.h>
#include <unistd.h>

namespace irls::driver {

ProgressPrinter::ProgressPrinter(bool every)
    : every_(every), live_(!every && isatty(STDERR_FILENO) != 0) {}

void ProgressPrinter::operator()(const Progress& progress) {
  constexpr Index always_printed = 3;
  const double pause = live_ ? 0.1 : 1;
  if (!every_ && progress.iteration > always_printed && progress.seconds < last_printed_ + pause)
    return;
  last_printed_ = progress.seconds;
  fmt::print(stderr, "{}iteration {:>4}  change {:.1e}  ε {:.2e}  active {}  inner {}  {:.2f} s{}",
             live_ ? "\r" : "", progress.iteration, progress.change,
             fmt::join(progress.epsilons, " "), progress.active, progress.inner_iterations,
             progress.seconds, live_ ? "\033[K" : "\n");
}

void ProgressPrinter::finish() const {
  if (live_ && last_printed_ > 0) fmt::print(stderr, "\r\033[K");
}

void print_candidate(const std::string& label, double error) {
  fmt::print(stderr, "tried {}: error {:.4g}\n", label, error);
}

void print_selection(const Selection& selection) {
  fmt::print(stderr, "chose {}\n", selection.description);
  if (std::isfinite(selection.error))
    fmt::print(stderr, "validation error {:.4g}, in {}\n", selection.error, selection.unit);
}

void print_regression(const Regression& regression) {
  for (const auto& [name, value] : regression.parameters) {
    if (value != 0 || regression.parameters.size() <= 20) fmt::print("{} = {:.12g}\n", name, value);
  }
}

void print_summary(const Summary& summary, bool explain_tail) {
  fmt::print(stderr, "{}: {}\n{} iterations of {} in {:.3g} s; {}relative residual {:.2g}\n",
             summary.status == Status::converged ? "converged" : "stopped early",
             with_flags(summary.message), summary.iterations, summary.step, summary.seconds,
             summary.rank > 0 ? fmt::format("rank {}, ", summary.rank) : "", summary.residual);
  if (summary.tail > 1e-7 && explain_tail && !summary.diagnostics.contains("noise")) {
    fmt::print(
        stderr,
        "the result is only near rank {}: the next singular value is {:.2g} of the largest\n",
        summary.rank, summary.tail);
  }
  for (const auto& [name, value] : summary.diagnostics)
    fmt::print(stderr, "{} {:.6g}\n", name, value);
}

}  // namespace irls::driver
