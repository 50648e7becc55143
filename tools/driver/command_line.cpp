#include "command_line.hpp"

#include <boost/algorithm/string/predicate.hpp>
#include <boost/program_options/parsers.hpp>
#include <boost/program_options/positional_options.hpp>

#include <algorithm>
#include <iostream>
#include <thread>

#include "flag_names.hpp"
#include "irls/base/suggest.hpp"
#include "irls/config/read_options.hpp"
#include "streams.hpp"

namespace irls::driver {

namespace po = boost::program_options;

CommandLine::CommandLine(std::string usage, std::vector<std::string> arguments, Team team)
    : usage_(std::move(usage)),
      arguments_(std::move(arguments)),
      team_(std::move(team)),
      flags_("Flags", 100) {}

void CommandLine::add_switch(const char* name, const char* help) {
  flags_.add_options()(name, help);
}

void CommandLine::parse(std::size_t fewest, std::size_t most) {
  add_switch("help,h", "show this help");
  if (only_declares_) throw HelpShown();
  po::options_description everything;
  everything.add(flags_).add_options()("operand", po::value<std::vector<std::string>>());
  try {
    // Abbreviations are off: a flag added later must not break a script.
    po::store(
        po::command_line_parser(arguments_)
            .options(everything)
            .positional(po::positional_options_description().add("operand", -1))
            .style(po::command_line_style::unix_style ^ po::command_line_style::allow_guessing)
            .run(),
        values_);
  } catch (const po::unknown_option& error) {
    std::vector<std::string> names;
    for (const auto& flag : flags_.options()) names.push_back("--" + flag->long_name());
    const std::string word = error.get_option_name();
    throw Error("{}", unknown_name("flag", word.substr(0, word.find('=')), names));
  } catch (const po::error& error) {
    throw Error("{}", error.what());
  }
  if (has("help")) {
    if (team_.leads()) std::cout << "Usage: " << usage_ << "\n\n" << flags_;
    throw HelpShown();
  }
  const std::vector<std::string> given = operands();
  if (given.size() < fewest) throw Error("an argument is missing.\nUsage: {}", usage_);
  if (given.size() > most) throw Error("unexpected argument '{}'.\nUsage: {}", given[most], usage_);
}

po::options_description CommandLine::flags_of(int (*command)(CommandLine&)) {
  CommandLine line("", {}, {});
  line.only_declares_ = true;
  try {
    command(line);
  } catch (const HelpShown&) {
    return line.flags_;
  }
  return {};
}

void add_plugin_flags(CommandLine& line) {
  line.add_option<std::vector<std::string>>("plugin-dir", "FOLDER",
                                            "also load the plugins in this folder; repeatable");
}

void add_config_flags(CommandLine& line) {
  line.add_option<std::vector<std::string>>("set", "KEY=VALUE", "change a config key; repeatable");
  line.add_option<int>("threads", "N", "use at most N threads (default: one per core)");
  line.add_option<std::int64_t>("seed", "N", "seed every random choice (default: 0)");
}

void add_common_flags(CommandLine& line) {
  add_config_flags(line);
  line.add_switch("quiet,q", "print only warnings and errors");
  line.add_switch("json", "print a summary as one JSON object");
  line.add_option<std::string>("report", "FILE.html", "write a page about the run here");
  add_plugin_flags(line);
}

void add_file_flags(CommandLine& line) {
  for (const Parameter& parameter : read_parameters()) {
    const std::string flag = flag_of(parameter.name);
    if (parameter.type == Parameter::Type::flag) {
      line.add_switch(flag.c_str(), parameter.help.c_str());
      line.add_switch(("no-" + flag).c_str(), "the opposite");
    } else if (parameter.type == Parameter::Type::integer) {
      line.add_option<std::int64_t>(flag.c_str(), "N", parameter.help.c_str());
    } else {
      line.add_option<std::string>(flag.c_str(),
                                   parameter.type == Parameter::Type::text ? "TEXT" : "FILE",
                                   parameter.help.c_str());
    }
  }
  line.add_switch("raw-text", "write text to a table as it is, even if a spreadsheet would run it");
}

Value read_table(const CommandLine& line) {
  Value table = Value::Table{};
  for (const Parameter& parameter : read_parameters()) {
    const std::string flag = flag_of(parameter.name);
    const bool negated = line.has(("no-" + flag).c_str());
    if (negated && line.has(flag.c_str()))
      throw Error("--{0} and --no-{0} contradict each other", flag);
    if (!negated && !line.has(flag.c_str())) continue;
    Value& value = table.member(parameter.name);
    if (parameter.type == Parameter::Type::flag) {
      value = !negated;
    } else if (parameter.type == Parameter::Type::integer) {
      value = *line.get<std::int64_t>(flag.c_str());
    } else {
      value = *line.get<std::string>(flag.c_str());
    }
  }
  return table;
}

std::vector<std::string> settings(const CommandLine& line) {
  std::vector<std::string> all = line.all("set");
  if (const auto seed = line.get<std::int64_t>("seed"))
    all.push_back(fmt::format("seed={}", *seed));
  return all;
}

int thread_count(const CommandLine& line) {
  const auto threads = line.get<int>("threads");
  if (threads && *threads < 1) throw Error("--threads must be at least 1, not {}", *threads);
  if (threads || line.team().neighbours() == 1) return threads.value_or(0);
  return std::max(1,
                  static_cast<int>(std::thread::hardware_concurrency()) / line.team().neighbours());
}

void require_output(const std::string& path, std::string_view extension) {
  if (!boost::iends_with(path, extension) && !(path == "-" && extension == ".csv"))
    throw Error("{}: this file's name must end in {}", path, extension);
  require_writable(path);
}

Registry load_plugins(const CommandLine& line) {
  const std::vector<std::string> folders = line.all("plugin-dir");
  Registry registry = Registry::standard({folders.begin(), folders.end()});
  if (!line.team().leads()) return registry;
  for (const std::string& problem : registry.problems()) warn("not loaded: " + problem);
  return registry;
}

void warn(std::string_view message) {
  print_to(stderr, "irls: warning: {}\n", with_flags(message));
}

}  // namespace irls::driver
