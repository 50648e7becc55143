#include "config/checker.hpp"
#include "irls/io/files.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {
namespace {

using Type = Parameter::Type;

Parameter option(std::string name, Type type, std::string help,
                 std::vector<std::string> choices = {}) {
  return {.name = std::move(name),
          .type = type,
          .range = type == Type::integer ? Range::at_least(0) : Range{},
          .choices = std::move(choices),
          .optional = true,
          .help = std::move(help)};
}

}  // namespace

const std::vector<Parameter>& read_parameters() {
  static const std::vector<Parameter> parameters{
      option("format", Type::text, "whether a text file is a list of ratings or a table",
             {"ratings", "table"}),
      option("header", Type::flag, "the first line names the columns"),
      option("row_names", Type::flag, "the first column names the rows"),
      option("delimiter", Type::text, "what separates fields, such as ';', '::', tab or space"),
      option("decimal", Type::text, "the decimal mark", {".", ","}),
      option("encoding", Type::text, "the encoding of a text file, such as windows-1251"),
      option("skip_rows", Type::integer, "the number of lines above the header or the data"),
      option("missing", Type::text, "more words for a missing value, such as -999,none"),
      option("columns", Type::text, "the row id, column id and value of a list, such as 1,2,4"),
      option("pass_through", Type::text, "columns to copy and not fit, by name or number"),
      option("id", Type::text, "the columns that name the unit of each row of a panel"),
      option("time", Type::text, "the column of the times"),
      option("category", Type::text,
             "columns that are categories, though they may look like numbers"),
      option("variable", Type::text,
             "the variable to read from a .mat, .npz, NetCDF or HDF5 file, or STRUCT.FIELD"),
      option("sheet", Type::text, "the sheet of a workbook, by name or number"),
      option("all_numbers", Type::flag,
             "fit totals, and ids and dates that are numbers, like other data"),
      option("fill_limits", Type::flag, "fill cells such as <0.01 within their bounds"),
      option("mask", Type::array, "a matrix or an image that is zero (black) at the holes"),
  };
  return parameters;
}

ReadOptions read_options(const Value& table) {
  const Registry no_plugins;
  Inputs no_inputs;
  Checker(no_plugins, no_inputs).parameters(table, "read", read_parameters());
  const auto text = [&](std::string_view name) {
    return table[name].is_set() ? table[name].text() : std::string();
  };
  const auto flag = [&](std::string_view name) {
    return table[name].is_set() ? std::optional(table[name].flag()) : std::nullopt;
  };
  ReadOptions options{.header = flag("header"),
                      .row_names = flag("row_names"),
                      .format = text("format"),
                      .delimiter = text("delimiter"),
                      .decimal = text("decimal"),
                      .encoding = text("encoding"),
                      .missing = text("missing"),
                      .columns = text("columns"),
                      .pass_through = text("pass_through"),
                      .variable = text("variable"),
                      .sheet = text("sheet"),
                      .all_numbers = flag("all_numbers").value_or(false),
                      .fill_limits = flag("fill_limits").value_or(false),
                      .id = text("id"),
                      .time = text("time"),
                      .category = text("category")};
  if (table["skip_rows"].is_set()) options.skip_rows = table["skip_rows"].integer();
  if (const Value& mask = table["mask"]; mask.is_set()) {
    options.mask = std::filesystem::path(mask.folder) / mask.text();
  }
  return options;
}

}  // namespace irls
