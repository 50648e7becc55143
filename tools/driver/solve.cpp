// The commands that solve one problem.
#include "commands.hpp"
#include "display.hpp"
#include "irls/completion.hpp"
#include "irls/parallel.hpp"
#include "irls/report.hpp"

namespace irls::driver {
namespace {

void add_solving_flags(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE", "write the matrix here");
  line.add_option<std::string>("model", "FILE.npz", "write its factors here, for `irls predict`");
  line.add_option<std::string>(
      "outliers", "FILE",
      "write the outliers of a robust fit here (default: beside -o, as NAME-outliers)");

  line.add_option<std::string>("clip", "LOW,HIGH",
                               "keep the values within these bounds; either may be left out");
  add_file_flags(line);

  line.add_switch("verbose,v", "print every iteration");

  line.add_switch("print-config", "print the resolved config; solve only if an output is named");
  add_common_flags(line);
}

/// Every flag that changes the config, as settings.
std::vector<std::string> solve_settings(const CommandLine& line) {
  std::vector<std::string> all;
  const Value read = read_table(line);
  for (const auto& [key, value] : read.table())
    all.push_back(fmt::format("read.{}={}", key, inline_toml(value)));
  if (const auto clip = line.get<std::string>("clip")) {
    const std::size_t comma = clip->find(',');
    if (comma == std::string::npos) throw Error("--clip takes LOW,HIGH, not '{}'", *clip);
    for (const auto& [key, text] :
         {std::pair{"low", clip->substr(0, comma)}, {"high", clip->substr(comma + 1)}}) {
      char* end = nullptr;
      const double bound = std::strtod(text.c_str(), &end);
      if (*end != '\0') throw Error("--clip takes two numbers, not '{}'", *clip);
      if (!text.empty() && !std::isinf(bound))
        all.push_back(fmt::format("clip.{}={}", key, inline_toml(bound)));
    }
  }
  for (std::string& setting : settings(line)) all.push_back(std::move(setting));
  return all;
}

/// What `complete` and `run` share: everything but where the config comes from.
class SolveCommand {
 public:
  explicit SolveCommand(const CommandLine& line)
      : line_(line),
        output_(line.get<std::string>("output")),
        model_(line.get<std::string>("model")),
        report_(line.get<std::string>("report")),
        threads_(thread_count(line)),
        registry_(load_plugins(line)) {
    if (output_) require_matrix_output(*output_);
    if (model_) require_output(*model_, ".npz");
    if (report_) require_output(*report_, ".html");
  }

  const Registry& registry() const { return registry_; }
  Inputs& inputs() { return inputs_; }

  int run(const CompletionPlan& plan, bool keep_observed) {
    const auto job = Job::prepare(plan.config, registry_, inputs_);
    for (const std::string& warning : job->warnings) warn(warning);
    if (plan.selection && !line_.has("quiet")) print_selection(*plan.selection);

    const auto outliers = outliers_path(*job);

    if (line_.has("print-config") && !line_.has("json")) {
      fmt::print("{}", to_toml(job->config));
      if (!output_ && !model_ && !report_) return exit_success;
    }
    const bool quiet = line_.has("quiet");
    ProgressPrinter print_progress(line_.has("verbose"));
    Solution solution = job->solve([&](const Progress& progress) {
      if (!quiet) print_progress(progress);
      return true;
    });
    print_progress.finish();
    if (plan.selection) solution.summary.seconds += plan.selection->seconds;
    const bool converged = solution.summary.status == Status::converged;
    if (!quiet || !converged) print_summary(solution.summary, !plan.selection);
    write(*job, solution, keep_observed && !job->cleans_data(), outliers);
    if (report_)
      write_text(*report_,
                 html_report("irls: " + line_.operands().front(), *job, solution, plan.selection));
    if (line_.has("json"))
      fmt::print("{}\n", to_json(*job, solution, plan.selection, line_.has("print-config")));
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
    if (output_)
      write_matrix(*output_, *solution.estimate,
                   {.source = source,
                    .keep_observed = keep_observed,
                    .raw_text = line_.has("raw-text"),
                    .fill_empty_columns = job.config["constraint"].is_set()});
    if (model_) save_model(*model_, solution.estimate->model());
    if (outliers) {
      write_matrix(*outliers, *solution.outliers,
                   {.source = source, .raw_text = line_.has("raw-text")});
      if (!line_.has("quiet")) fmt::print(stderr, "the outliers are in {}\n", outliers->string());
    }
    if (!output_ && !model_ && !outliers && !report_ && !line_.has("json")) {
      warn("nothing was written: name a file with -o or --model");
    }
  }

  const CommandLine& line_;
  std::optional<std::string> output_;
  std::optional<std::string> model_;
  std::optional<std::string> report_;
  ThreadLimit threads_;
  Registry registry_;
  Inputs inputs_;
};

}  // namespace

int complete_command(CommandLine& line) {
  line.add_option<Index>("rank", "R",
                         "the rank, or an overestimate (default: chosen by validation)");
  line.add_option<double>("lambda", "L", "fit noisy data by a penalty instead of exactly");
  line.add_option<double>("noise", "N",
                          "fit to within this share of the data's norm instead of exactly");
  line.add_option<std::string>("preset", "NAME", "the algorithm; see `irls presets`");
  add_solving_flags(line);
  line.parse(1, 1);

  CompletionOptions options{line.get<std::string>("preset"), line.get<Index>("rank"),
                            line.get<double>("lambda"), line.get<double>("noise"),
                            solve_settings(line)};
  if (!line.has("quiet")) options.on_candidate = print_candidate;
  SolveCommand command(line);
  return command.run(
      plan_completion(line.operands().front(), options, command.registry(), command.inputs()),
      true);
}

int run_command(CommandLine& line) {
  add_solving_flags(line);
  line.parse(1, 1);
  Value config = expand_preset(read_config(line.operands().front()));
  for (const std::string& setting : solve_settings(line)) apply_setting(config, setting);
  return SolveCommand(line).run({config}, false);
}

}  // namespace irls::driver
