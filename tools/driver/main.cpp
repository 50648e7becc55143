#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "commands.hpp"
#include "irls/suggest.hpp"

namespace irls::driver {
namespace {

struct Command {
  const char* name;
  const char* operands;
  const char* summary;
  int (*run)(CommandLine&);
};

constexpr std::array commands{
    Command{"complete", "DATA", "Fill in a matrix with holes.", complete_command},
    Command{"predict", "MODEL QUERY -o FILE", "Evaluate a stored model at the cells of a query.",
            predict_command},
    Command{"run", "CONFIG", "Run any composition of plugins.", run_command},
    Command{"sweep", "CONFIG", "Run seeded experiments over a grid.", sweep_command},
    Command{"plugins", "[NAME]", "List the plugins, or describe one.", plugins_command},
    Command{"presets", "[NAME]", "List the presets, or print one as a config.", presets_command},
    Command{"new-plugin", "KIND NAME", "Write a folder with a working plugin.", new_plugin_command},
    Command{"check", "LIBRARY", "Test a plugin library against its contracts.", check_command},
};

void print_overview(std::FILE* stream) {
  fmt::print(stream, "irls recovers structured matrices from few or noisy measurements.\n\n");
  for (const Command& command : commands) {
    fmt::print(stream, "  irls {:<30}{}\n", fmt::format("{} {}", command.name, command.operands),
               command.summary);
  }
  fmt::print(stream, "\n`irls COMMAND --help` lists a command's flags.\n");
}

int dispatch(const std::vector<std::string>& arguments) {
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
    fmt::print("irls {}\n", version());
    return exit_success;
  }
  std::vector<std::string> names;
  for (const Command& command : commands) {
    if (word == command.name) {
      CommandLine line(fmt::format("irls {} {} [flags]", command.name, command.operands),
                       {arguments.begin() + 1, arguments.end()});
      return command.run(line);
    }
    names.emplace_back(command.name);
  }
  throw Error("{}", unknown_name("command", word, names));
}

/// Every iteration frees and allocates the same large arrays, and reads them at random. So freed
/// memory is kept, which saves page faults, and the heap gets huge pages, which saves TLB misses.
void tune_allocator() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  rlimit cap{};
  if (getrlimit(RLIMIT_AS, &cap) != 0 || cap.rlim_cur != RLIM_INFINITY) return;
  // Address space only: no page is touched here.
  const std::size_t page = sysconf(_SC_PAGESIZE);
  const std::size_t size = sysconf(_SC_PHYS_PAGES) / 4 * page;
  if (void* heap = std::aligned_alloc(page, size)) {
    madvise(heap, size, MADV_HUGEPAGE);
    std::free(heap);
  }
#endif
}

}  // namespace
}  // namespace irls::driver

int main(int argc, char** argv) {
  using namespace irls::driver;
  tune_allocator();
  try {
    const int code = dispatch({argv + 1, argv + argc});
    if (std::fflush(stdout) == 0) return code;
    std::perror("irls: error: standard output");
  } catch (const HelpShown&) {
    return exit_success;
  } catch (const std::bad_alloc&) {
    std::fputs("irls: error: out of memory\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "irls: error: %s\n", error.what());
  }
  return exit_bad_input;
}
