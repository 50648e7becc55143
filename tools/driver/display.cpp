#include <span>

#include "display.hpp"
#include "flag_names.hpp"
#include "streams.hpp"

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
  print_to(stderr, "{}iteration {:>4}  change {:.1e}  ε {:.2e}  active {}  inner {}  {:.2f} s{}",
           live_ ? "\r" : "", progress.iteration, progress.change,
           fmt::join(progress.epsilons, " "), progress.active, progress.inner_iterations,
           progress.seconds, live_ ? "\033[K" : "\n");
}

void ProgressPrinter::finish() const {
  if (live_ && last_printed_ > 0) print_to(stderr, "\r\033[K");
}

void Pulse::operator()(std::string_view work) {
  const std::lock_guard lock(mutex_);
  const bool live = isatty(STDERR_FILENO) != 0;
  if (clock_.seconds() < last_printed_ + (live ? 1 : 10)) return;
  last_printed_ = clock_.seconds();
  print_to(stderr, "{}Still {}, after {:.0f} s.{}", live ? "\r" : "", work, last_printed_,
           live ? "\033[K" : "\n");
}

void Pulse::finish() const {
  if (last_printed_ > 0 && isatty(STDERR_FILENO) != 0) print_to(stderr, "\r\033[K");
}

void print_account(const Filling& filling, const std::vector<std::string>& places) {
  // A column's name must not steer the terminal.
  const auto print = [](std::string line) {
    std::ranges::replace_if(
        line, [](char c) { return c >= 0 && c < ' '; }, ' ');
    print_to(stderr, "{}\n", line);
  };
  for (const std::string& line : filling.account()) print(line);
  const std::vector<Filling::Row> rows = filling.errors();
  constexpr std::size_t most_rows = 20;
  const std::size_t shown = rows.size() > most_rows ? most_rows / 2 : rows.size();
  std::size_t width = 6;
  for (std::size_t n = 0; n < shown; ++n)
    width = std::clamp<std::size_t>(rows[n].name.size(), width, 30);
  if (shown > 0) {
    print("The typical error, on known cells that were hidden for a test:");
    print(fmt::format("  {:<{}}  {:>8}  {:>10}  {}", "Column", width, "Holes", "Error",
                      "With the mean or commonest value"));
  }
  for (const auto& [name, holes, error, plain_error] : std::span(rows).first(shown))
    print(
        fmt::format("  {:<{}.30}  {:>8}  {:>10}  {:>10}", name, width, holes, error, plain_error));
  if (shown < rows.size())
    print(fmt::format("  --report lists the other {} columns too.", rows.size() - shown));
  for (const std::string& line : places) print(line);
}

void print_candidate(const std::string& label, double error) {
  print_to(stderr, "tried {}: error {:.4g}\n", label, error);
}

void print_selection(const Selection& selection) {
  print_to(stderr, "chose {}\n", selection.description);
  if (std::isfinite(selection.error))
    print_to(stderr, "validation error {:.4g}, in {}\n", selection.error, selection.unit);
}

void print_regression(const Regression& regression, bool as_table) {
  if (as_table) return print_to(stdout, "{}", regression.table());
  for (const auto& [name, value] : regression.parameters) {
    if (value != 0 || regression.parameters.size() <= 20)
      print_to(stdout, "{} = {:.12g}\n", name, value);
  }
}

void print_summary(const Summary& summary, bool explain_tail) {
  print_to(stderr, "{}: {}\n{} iterations of {} in {:.3g} s; {}relative residual {:.2g}\n",
           summary.status == Status::converged ? "converged" : "stopped early",
           with_flags(summary.message), summary.iterations, summary.step, summary.seconds,
           summary.rank > 0 ? fmt::format("rank {}, ", summary.rank) : "", summary.residual);
  if (summary.rank > 0 && summary.tail > 1e-7 && explain_tail &&
      !summary.diagnostics.contains("noise")) {
    print_to(stderr,
             "the result is only near rank {}: the next singular value is {:.2g} of the largest\n",
             summary.rank, summary.tail);
  }
  for (const auto& [name, value] : summary.diagnostics)
    print_to(stderr, "{} {:.6g}\n", name, value);
  if (summary.scales.size() > 1)
    print_to(stderr, "effective_scales {:.3g}\n", fmt::join(summary.scales, " "));
}

}  // namespace irls::driver
