#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <system_error>

#include "allocator.hpp"
#include "commands.hpp"
#include "flag_names.hpp"
#include "irls/base/suggest.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

struct Command {
  const char* name;
  const char* operands;
  const char* summary;
  int (*run)(CommandLine&);
  /// Under mpirun, every process runs it. The others are left to the first.
  bool is_shared = false;
};

constexpr std::array commands{
    Command{"complete", "DATA", "Fill in a matrix with holes.", complete_command, true},
    Command{"fit", "DATA FORMULA", "Fit a formula such as 'y ~ a*exp(-b*x)' to a table.",
            fit_command},
    Command{"predict", "MODEL [QUERY] -o FILE",
            "Evaluate a stored model at a query, or list its best items.", predict_command},
    Command{"run", "CONFIG", "Run any composition of plugins.", run_command, true},
    Command{"sweep", "CONFIG", "Run seeded experiments over a grid.", sweep_command, true},
    Command{"plugins", "[NAME]", "List the plugins, or describe one.", plugins_command},
    Command{"presets", "[NAME]", "List the presets, or print one as a config.", presets_command},
    Command{"new-plugin", "KIND NAME", "Write a folder with a working plugin.", new_plugin_command},
    Command{"check", "LIBRARY", "Test a plugin library against its contracts.", check_command},
};

void print_overview(std::FILE* stream) {
  print_to(stream, "irls recovers structured matrices from few or noisy measurements.\n\n");
  for (const Command& command : commands) {
    print_to(stream, "  irls {:<30}{}\n", fmt::format("{} {}", command.name, command.operands),
             command.summary);
  }
  print_to(stream, "\n`irls COMMAND --help` lists a command's flags.\n");
}

int dispatch(const std::vector<std::string>& arguments, const Team& team) {
  const std::string joined = fmt::format("{}", fmt::join(arguments, "\n"));
  if (team.broadcast(joined) != joined) {
    throw Error(
        "it has other arguments than rank 0. To let each process run on its own, set IRLS_MPI=off");
  }
  team.wait();
  const auto is_shared = [&](const Command& command) {
    return command.is_shared && arguments.front() == command.name;
  };
  if (!team.leads() && (arguments.empty() || std::ranges::none_of(commands, is_shared)))
    return exit_success;

  if (arguments.empty()) {
    print_overview(stderr);
    return exit_bad_input;
  }
  const std::string& word = arguments.front();
  if (word == "--help" || word == "-h" || word == "help") {
    print_overview(stdout);
    return exit_success;
  }
  if (word == "--version") {
    print_to(stdout, "irls {}\n", version());
    return exit_success;
  }
  std::vector<std::string> names;
  for (const Command& command : commands) {
    if (word == command.name) {
      CommandLine line(fmt::format("irls {} {} [flags]", command.name, command.operands),
                       {arguments.begin() + 1, arguments.end()}, team);
      return command.run(line);
    }
    names.emplace_back(command.name);
  }
  throw Error("{}", unknown_name("command", word, names));
}

/// Runs the command, and ends with the other processes. Only the first failure is printed.
int run(const std::vector<std::string>& arguments) {
  Team team;
  int code = exit_success;
  std::optional<std::string> failure;
  try {
    secure_streams();
    end_blas_threads();
    const ComputeScope scope;
    team = Team::launched();
    tune_allocator();
    code = dispatch(arguments, team);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
      throw std::system_error(errno, std::generic_category(), "standard output");
  } catch (const HelpShown&) {
    code = exit_success;
  } catch (const std::bad_alloc&) {
    failure = "out of memory";
  } catch (const std::exception& error) {
    failure = error.what();
  }
  failure = team.end(failure);
  if (!failure) return code;
  if (team.leads()) std::fprintf(stderr, "irls: error: %s\n", with_flags(*failure).c_str());
  return exit_bad_input;
}

}  // namespace
}  // namespace irls::driver

int main(int argc, char** argv) { return irls::driver::run({argv + 1, argv + argc}); }
