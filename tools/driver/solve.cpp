// The commands that solve one problem.
#include "commands.hpp"
#include "display.hpp"
#include "irls/completion.hpp"
#include "irls/parallel.hpp"

namespace irls::driver {
namespace {

void add_solving_flags(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE", "write the matrix here");
  line.add_option<std::string>("model", "FILE.npz", "write its factors here, for `irls predict`");
  line.add_option<std::string>(
      "outliers", "FILE",
      "write the outliers of a robust fit here (default: beside -o, as NAME-outliers)");

  line.add_switch("header", "the first line of a table names its columns");
  line.add_switch("no-header", "the first line of a table is data");
  line.add_switch("row-names", "the first column of a table names its rows");
  line.add_switch("no-row-names", "the first column of a table is data");

  line.add_switch("verbose,v", "print every iteration");

  line.add_switch("print-config", "print the resolved config; solve only if an output is named");
  add_common_flags(line);
}

std::optional<bool> either(const CommandLine& line, const char* yes, const char* no) {
  if (line.has(yes) && line.has(no)) throw Error("--{} and --{} contradict each other", yes, no);
  return line.has(yes) || line.has(no) ? std::optional(line.has(yes)) : std::nullopt;
}

/// What `complete` and `run` share: everything but where the config comes from.
class SolveCommand {
 public:
  explicit SolveCommand(const CommandLine& line)
      : line_(line),
        output_(line.get<std::string>("output")),
        model_(line.get<std::string>("model")),
        threads_(thread_count(line)),
        registry_(load_plugins(line)),
        inputs_({either(line, "header", "no-header"), either(line, "row-names", "no-row-names")}) {
    if (output_) require_matrix_output(*output_);
    if (model_) require_output(*model_, ".npz");
  }

  const Registry& registry() const { return registry_; }
  Inputs& inputs() { return inputs_; }

  int run(Value config, bool keep_observed) {
    for (const std::string& setting : settings(line_)) apply_setting(config, setting);
    const auto job = Job::prepare(config, registry_, inputs_);
    for (const std::string& warning : job->warnings) warn(warning);

    const auto outliers = outliers_path(*job);

    if (line_.has("print-config") && !line_.has("json")) {
      fmt::print("{}", to_toml(job->config));
      if (!output_ && !model_) return exit_success;
    }
    const bool quiet = line_.has("quiet");
    ProgressPrinter print_progress(line_.has("verbose"));
    const Solution solution = job->solve([&](const Progress& progress) {
      if (!quiet) print_progress(progress);
      return true;
    });
    const bool converged = solution.summary.status == Status::converged;
    if (!quiet || !converged) print_summary(solution.summary);
    write(*job, solution, keep_observed && !job->cleans_data(), outliers);
    if (line_.has("json")) fmt::print("{}\n", to_json(*job, solution, line_.has("print-config")));
    return converged ? exit_success : exit_stopped_early;
  }

 private:
  std::optional<std::filesystem::path> outliers_path(const Job& job) const {
    std::optional<std::filesystem::path> path = line_.get<std::string>("outliers");
    if (path && !job.finds_outliers()) throw Error("--outliers needs a robust fit");
    if (!path && output_ && job.finds_outliers()) {
      path = *output_;
      path->replace_filename(path->stem().string() + "-outliers" + path->extension().string());
    }
    if (path) require_matrix_output(*path);
    return path;
  }

  void write(const Job& job, const Solution& solution, bool keep_observed,
             const std::optional<std::filesystem::path>& outliers) const {
    const MatrixFile* source = job.source ? &*job.source : nullptr;
    if (output_) write_matrix(*output_, *solution.estimate, {source, keep_observed});
    if (model_) save_model(*model_, solution.estimate->model());
    if (outliers) {
      write_matrix(*outliers, *solution.outliers, {source});
      if (!line_.has("quiet")) fmt::print(stderr, "the outliers are in {}\n", outliers->string());
    }
    if (!output_ && !model_ && !outliers && !line_.has("json")) {
      warn("nothing was written: name a file with -o or --model");
    }
  }

  const CommandLine& line_;
  std::optional<std::string> output_;
  std::optional<std::string> model_;
  ThreadLimit threads_;
  Registry registry_;
  Inputs inputs_;
};

}  // namespace

int complete_command(CommandLine& line) {
  line.add_option<Index>("rank", "R", "the rank of the matrix, or an overestimate");
  line.add_option<double>("lambda", "L", "fit noisy data by a penalty instead of exactly");
  line.add_option<std::string>("preset", "NAME", "the algorithm; see `irls presets`");
  add_solving_flags(line);
  line.parse(1, 1);

  CompletionOptions options{.rank = line.get<Index>("rank"), .lambda = line.get<double>("lambda")};
  options.preset = line.get<std::string>("preset").value_or(options.preset);
  SolveCommand command(line);
  return command.run(
      completion_config(line.operands().front(), options, command.registry(), command.inputs()),
      true);
}

int run_command(CommandLine& line) {
  add_solving_flags(line);
  line.parse(1, 1);
  return SolveCommand(line).run(expand_preset(read_config(line.operands().front())), false);
}

}  // namespace irls::driver
