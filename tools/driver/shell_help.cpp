// Shell completion and the man page, from the flags that the commands declare.
#include <boost/algorithm/string/replace.hpp>

#include "command_table.hpp"
#include "commands.hpp"
#include "irls/config/presets.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

std::string preset_names() {
  std::string names;
  for (const Preset& preset : all_presets()) names += (names.empty() ? "" : " ") + preset.name;
  return names;
}

std::string bash_completion() {
  std::string names;
  std::string cases;
  for (const Command& command : all_commands()) {
    names += fmt::format(" {}", command.name);
    cases += fmt::format("    {}) words='", command.name);
    const auto flags = CommandLine::flags_of(command.run);
    for (const auto& flag : flags.options()) cases += " --" + flag->long_name();
    cases += "' ;;\n";
  }
  return fmt::format(R"(_irls() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD - 1]}} words=
  if [ "$COMP_CWORD" = 1 ]; then
    words='{}'
  elif [ "$before" = --preset ] || [ "$before" = presets ]; then
    words='{}'
  elif [ "${{word:0:1}}" = - ]; then
    case ${{COMP_WORDS[1]}} in
{}    esac
  fi
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}}
complete -o default -F _irls irls
)",
                     names, preset_names(), cases);
}

std::string fish_completion() {
  const auto quoted = [](const std::string& text) {
    return "'" + boost::replace_all_copy(text, "'", "\\'") + "'";
  };
  std::string script;
  for (const Command& command : all_commands()) {
    script += fmt::format("complete -c irls -n __fish_use_subcommand -f -a {} -d {}\n",
                          command.name, quoted(command.summary));
    const auto flags = CommandLine::flags_of(command.run);
    for (const auto& flag : flags.options()) {
      script += fmt::format(
          "complete -c irls -n '__fish_seen_subcommand_from {}' -l {}{}{} -d {}\n", command.name,
          flag->long_name(), flag->format_parameter().empty() ? "" : " -r",
          flag->long_name() == "preset" ? " -f -a " + quoted(preset_names()) : "",
          quoted(flag->description()));
    }
  }
  return script;
}

std::string as_roff(std::string text) {
  boost::replace_all(text, "\\", "\\e");
  boost::replace_all(text, "-", "\\-");
  boost::replace_all(text, "'", "\\(aq");
  return "\\&" + text;
}

}  // namespace

int completion_command(CommandLine& line) {
  line.parse(1, 1);
  const std::string shell = line.operands().front();
  if (shell != "bash" && shell != "zsh" && shell != "fish")
    throw Error("the shell must be bash, zsh or fish, not '{}'", shell);
  if (shell == "zsh") print_to(stdout, "autoload -U bashcompinit && bashcompinit\n");
  print_to(stdout, "{}", shell == "fish" ? fish_completion() : bash_completion());
  return exit_success;
}

int man_command(CommandLine& line) {
  line.parse(0, 0);
  print_to(stdout, R"(.TH IRLS 1 "" "irls {}"
.SH NAME
irls \- fill holes, fit curves and solve inverse problems
.SH SYNOPSIS
.B irls
.I COMMAND
[\fIarguments\fR] [\fIflags\fR]
.SH COMMANDS
)",
           version());
  for (const Command& command : all_commands()) {
    print_to(stdout, ".SS {}\n{}\n",
             as_roff(fmt::format("irls {} {}", command.name, command.operands)),
             as_roff(command.summary));
    const auto flags = CommandLine::flags_of(command.run);
    for (const auto& flag : flags.options())
      print_to(stdout, ".TP\n.B {}\n{}\n",
               as_roff(flag->format_name() + " " + flag->format_parameter()),
               as_roff(flag->description()));
  }
  print_to(stdout, R"(.SH EXIT STATUS
It is 0 for success, 1 if a plugin fails its check, and 2 for bad input.
It is 3 if a solve stopped early or stalled.
)");
  return exit_success;
}

}  // namespace irls::driver
