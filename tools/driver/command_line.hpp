#pragma once

#include <boost/program_options/options_description.hpp>
#include <boost/program_options/value_semantic.hpp>
#include <boost/program_options/variables_map.hpp>

#include <optional>
#include <string>
#include <vector>

#include "irls/linalg/team.hpp"
#include "irls/plugin/registry.hpp"

namespace irls::driver {

/// The flags and operands of one command.
class CommandLine {
 public:
  CommandLine(std::string usage, std::vector<std::string> arguments, Team team);

  /// The processes that were started with this command line. Only their leader prints or writes.
  const Team& team() const { return team_; }

  /// For a command that the leader runs alone.
  void leave_the_team() { team_ = {}; }

  /// Whether this is `irls fit`, whose --interval is about its parameters.
  bool is_fit() const { return flags_.find_nothrow("loss", false) != nullptr; }

  /// `name` may be followed by a one-letter form, as in "output,o".
  void add_switch(const char* name, const char* help);

  template <class T>
  void add_option(const char* name, const char* placeholder, const char* help) {
    flags_.add_options()(name, boost::program_options::value<T>()->value_name(placeholder), help);
  }

  /// Parses the arguments, which must have between `fewest` and `most` operands. Throws HelpShown
  /// after --help, and Error for a mistake.
  void parse(std::size_t fewest, std::size_t most);

  /// The flags that `command` declares before it parses. It is not run.
  static boost::program_options::options_description flags_of(int (*command)(CommandLine&));

  bool has(const char* name) const { return values_.count(name) > 0; }

  template <class T>
  std::optional<T> get(const char* name) const {
    return has(name) ? std::optional<T>(values_[name].as<T>()) : std::nullopt;
  }

  /// The values of a flag that may be repeated.
  std::vector<std::string> all(const char* name) const {
    return get<std::vector<std::string>>(name).value_or(std::vector<std::string>());
  }

  std::vector<std::string> operands() const { return all("operand"); }

 private:
  std::string usage_;
  std::vector<std::string> arguments_;
  Team team_;
  bool only_declares_ = false;
  boost::program_options::options_description flags_;
  boost::program_options::variables_map values_;
};

struct HelpShown {};

void add_plugin_flags(CommandLine& line);

/// The flags of every command that solves.
void add_common_flags(CommandLine& line);
/// Those of them that change the config or the threads.
void add_config_flags(CommandLine& line);

/// One flag for each key of the config's [read] table, and --raw-text.
void add_file_flags(CommandLine& line);

/// The [read] table that those flags state.
Value read_table(const CommandLine& line);

/// What --set and --seed change in a config.
std::vector<std::string> settings(const CommandLine& line);

/// Zero for one per core. Processes on one machine share its cores.
int thread_count(const CommandLine& line);

/// Throws unless `path` has this extension and can be written.
void require_output(const std::string& path, std::string_view extension);

/// Loads the plugins, and warns of each library that cannot be used.
Registry load_plugins(const CommandLine& line);

void warn(std::string_view message);

}  // namespace irls::driver
