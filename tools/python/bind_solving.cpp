// Solves, sweeps and completions.
#include "bindings.hpp"
#include "irls/app/experiments.hpp"
#include "irls/config/compose.hpp"

namespace irls::python {
namespace {

Run make_run(const std::vector<std::string>& folders, const Object& progress) {
  // The solver may copy the observer without the lock, so the copies share one reference.
  return {std::make_shared<Registry>(Registry::standard({folders.begin(), folders.end()})),
          {},
          [function = std::make_shared<Object>(progress)](const Progress& now) {
            const Locked locked;
            return invoke_python<bool>(function->get(), now.iteration, now.change);
          }};
}

Value config_of(const std::string& toml, const std::vector<std::string>& settings) {
  Value config = parse_config(toml);
  if (!settings.empty()) config = expand_preset(std::move(config));
  for (const std::string& setting : settings) apply_setting(config, setting);
  return config;
}

/// Whether a list under this key is a value of the config, and not an array of data. The plugin of
/// that name decides if it has the key, and else any plugin or section that has it.
bool takes_integers(const Registry& registry, const std::string& name, const std::string& key) {
  bool is_so_anywhere = false;
  const auto type_in = [&](const std::vector<Parameter>& parameters) -> std::optional<bool> {
    const auto found = std::ranges::find(parameters, key, &Parameter::name);
    if (found == parameters.end()) return std::nullopt;
    is_so_anywhere = is_so_anywhere || found->type == Parameter::Type::integers;
    return found->type == Parameter::Type::integers;
  };
  for (const Section& section : config_sections()) type_in(section.parameters);
  for (const Kind kind : all_kinds) {
    for (const Plugin* plugin : registry.of_kind(kind)) {
      if (const auto own = type_in(plugin->parameters); own && plugin->name == name) return *own;
    }
  }
  return is_so_anywhere;
}

}  // namespace

Class<Run> bind_solving(Module& binding) {
  binding.bind<Loan>("irls._core.Loan")
      .method("read", [](const Loan& loan, const std::string& name) { return loan.read(name); });
  Class<Run> runs = binding.bind<Run>(
      "irls._core.Run", [](const std::vector<std::string>& folders, const Object& progress) {
        return make_run(folders, progress);
      });
  runs.method("interrupt", [](Run& run, bool wanted) { *run.interrupted = wanted; })
      .method("copy", [](const Run& run) { return run; })
      .method("set_callback",
              [](Run& run, const Object& callback) { run.callback = callback.get(); })
      .method("takes_integers",
              [](const Run& run, const std::string& plugin, const std::string& key) {
                return takes_integers(*run.registry, plugin, key);
              })
      .method("start_warm",
              [](Run& run, const std::optional<Object>& from) {
                run.warm = from ? from_object<Run>(from->get()).warm : std::optional(std::any());
              })
      .method("keep_operators",
              [](Run& run, const std::string& toml, const std::vector<std::string>& settings) {
                run.unlocked(0, [&] {
                  keep_operators(config_of(toml, settings), *run.registry, run.inputs);
                });
              })
      .method("solve",
              [](Run& run, const std::string& toml, const std::vector<std::string>& settings,
                 int threads) {
                return run.unlocked(threads,
                                    [&] { return run.finish({config_of(toml, settings)}, true); });
              })
      .method("explain",
              [](Run& run, const std::string& toml) {
                return run.unlocked(0, [&] {
                  const auto job = Job::prepare(parse_config(toml), *run.registry, run.inputs, {},
                                                {}, run.progress);
                  return std::pair(job->explain(), job->warnings);
                });
              })
      .method("sweep",
              [](Run& run, const std::string& toml, int threads) {
                const SweepResult result = run.unlocked(threads, [&] {
                  return run_experiments(parse_config(toml), {}, *run.registry, [&](Index, Index) {
                    if (*run.interrupted) throw Interrupted();
                  });
                });
                std::vector<std::string> lines;
                for (const GridPoint& point : result.points)
                  lines.push_back(result.name_of(point) + (result.grid.empty() ? "" : ": ") +
                                  point.describe(result.threshold()));
                return std::tuple(result.to_csv(), result.to_svg(), lines);
              })
      .method("complete", [](Run& run, const std::string& name, std::optional<std::string> preset,
                             std::optional<Index> rank, std::optional<double> lambda,
                             std::optional<double> noise, std::vector<std::string> settings,
                             int threads, std::optional<bool> series, bool scores,
                             std::vector<Index> ranks, bool leaves_empty) {
        CompletionOptions options{std::move(preset), rank, lambda, noise, std::move(settings)};
        options.series = series;
        options.scores_columns = scores;
        options.ranks = std::move(ranks);
        options.leaves_empty_lines = leaves_empty;
        options.poll = [&] {
          if (!run.progress({})) throw Error("cancelled");
        };
        // The objective would add a pass over the entries to the two of an iteration.
        return run.unlocked(threads, [&] {
          return run.finish(plan_completion(name, options, *run.registry, run.inputs), false);
        });
      });
  return runs;
}

}  // namespace irls::python
