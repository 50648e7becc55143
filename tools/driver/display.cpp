#include "display.hpp"

#include <fmt/format.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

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
             summary.status == Status::converged ? "converged" : "stopped early", summary.message,
             summary.iterations, summary.step, summary.seconds,
             summary.rank > 0 ? fmt::format("rank {}, ", summary.rank) : "", summary.residual);
  if (summary.tail > 1e-7 && explain_tail) {
    fmt::print(
        stderr,
        "the result is only near rank {}: the next singular value is {:.2g} of the largest\n",
        summary.rank, summary.tail);
  }
  for (const auto& [name, value] : summary.diagnostics)
    fmt::print(stderr, "{} {:.6g}\n", name, value);
}

std::string to_json(const Job& job, const Solution& solution,
                    const std::optional<Selection>& selection, bool with_config) {
  const Summary& summary = solution.summary;
  Index inner_iterations = 0;
  for (const Progress& progress : summary.history) inner_iterations += progress.inner_iterations;
  nlohmann::ordered_json json{{"status", name_of(summary.status)},
                              {"message", summary.message},
                              {"iterations", summary.iterations},
                              {"inner_iterations", inner_iterations},
                              {"rank", summary.rank},
                              {"tail", summary.tail},
                              {"step", summary.step},
                              {"solve_seconds", summary.seconds},
                              {"rows", solution.estimate->shape().rows},
                              {"columns", solution.estimate->shape().cols},
                              {"residual", summary.residual},
                              {"epsilon", summary.history.back().epsilons},
                              {"warnings", job.warnings}};
  for (const auto& [name, value] : summary.diagnostics) json[name] = value;
  for (const char* count : {"mpi_ranks", "bytes_sent"}) {
    if (json.contains(count)) json[count] = json[count].get<Index>();
  }
  if (selection) {
    json["choice"] = selection->description;
    json["validation_error"] = selection->error;
    json["selection_seconds"] = selection->seconds;
  }
  if (const auto& regression = solution.regression) {
    for (const auto& [name, value] : regression->parameters) json["parameters"][name] = value;
    for (const Regression::Point& point : regression->points) {
      json["point_rows"].push_back(point.row);
      json["residuals"].push_back(point.residual);
      json["weights"].push_back(point.weight);
    }
  }
  if (with_config) json["config"] = to_toml(job.config);
  return json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string to_json(const SweepResult& result) {
  nlohmann::ordered_json points;
  for (const GridPoint& point : result.points) {
    nlohmann::ordered_json& json = points.emplace_back();
    for (std::size_t k = 0; k < result.grid.size(); ++k)
      json[result.grid[k].first] = point.labels[k];
    json["trials"] = point.trials.size();
    json["successes"] = point.successes(result.threshold());
    json["median_error"] = point.median_error();
    json["median_iterations"] = point.median_iterations();
  }
  return nlohmann::ordered_json{{"points", points}}.dump();
}

}  // namespace irls::driver
