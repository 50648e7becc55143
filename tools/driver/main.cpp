#include <fmt/ranges.h>

#include <algorithm>
#include <cstdio>
#include <system_error>

#include "allocator.hpp"
#include "command_table.hpp"
#include "commands.hpp"
#include "flag_names.hpp"
#include "irls/base/suggest.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

void print_overview(std::FILE* stream) {
  print_to(stream, "irls recovers structured matrices from few or noisy measurements.\n\n");
  for (const Command& command : all_commands()) {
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
  if (!team.leads() && (arguments.empty() || std::ranges::none_of(all_commands(), is_shared)))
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
  for (const Command& command : all_commands()) {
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
