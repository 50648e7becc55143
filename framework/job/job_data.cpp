#include "job/job_data.hpp"

#include <algorithm>

#include "base/naming.hpp"
#include "base/place.hpp"
#include "config/axes.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/market/part.hpp"
#include "irls/base/stopwatch.hpp"
#include "job/distributed/distribute.hpp"
#include "linalg/blas_runtime.hpp"
#include "linalg/team/cannot_share.hpp"

namespace irls {
namespace {

struct Share {
  Shard shard;
  Observations entries;

  Share(const Team& team, const Observations& part)
      : shard(balanced_shard(team, part)), entries(distribute(part, shard)) {
    if (!team.all(entries.cells.size() > 0 && entries.shape.rows >= team.size()))
      throw CannotShare("it is too small for {} ranks", team.size());
  }
};

/// Every process repeats the small dense steps, and must get the same bits to stay in step.
void require_like_processors(const Team& team) {
  const std::string own = lapack::kernel_name();
  if (const std::string leaders = team.broadcast(own); own != leaders) {
    throw Error(
        "OpenBLAS runs its {} code here and its {} code on rank 0; set OPENBLAS_CORETYPE "
        "to the older one on every rank",
        own, leaders);
  }
}

Observations read_part(const Team& team, const std::string& path) {
  return naming(path, [&] {
    files::MarketPart part = files::read_market_part(path, team.index(), team.size());
    const std::string outline =
        fmt::format("{} {} {} {}", part.header.shape.rows, part.header.shape.cols,
                    part.header.entries, std::filesystem::file_size(path));
    if (team.broadcast(outline) != outline) throw Error("this is not the file that rank 0 sees");
    files::require_entry_count(part.header, static_cast<Index>(team.sum(part.lines)));
    return std::move(part.entries);
  });
}

/// Merges the repeated cells of every share. The leader gets the warning, if there is one.
std::vector<std::string> merge_shares(const Team& team, Observations& share,
                                      const std::string& path) {
  files::Conflicts conflicts = files::merge_repeats(share);
  conflicts.count = static_cast<Index>(team.sum(conflicts.count));
  for (const std::string& example : team.collect(conflicts.example)) {
    conflicts.example = example;
    if (!example.empty()) return {path + ": " + conflicts.warning()};
  }
  return {};
}

/// The image that the operator reads as its data or its measurements, or null.
const MatrixFile* image_of(const Value& op, const Registry& registry, Inputs& inputs) {
  if (reads_entries(op, registry)) {
    const MatrixFile& data = inputs.matrix(op["data"].text());
    return data.kind == DataKind::image ? &data : nullptr;
  }
  const auto* path = op["measurements"].get<std::string>();
  return path && files::is_image_path(*path) ? &inputs.matrix(*path) : nullptr;
}

/// A start is given in the data's units. One of the wrong shape is left to be refused later.
void standardise_start(const Value& resolved, Shape shape, JobData& data) {
  const auto start = Parameters(resolved, "", data.inputs).array("start");
  if (start->values.size() != shape.size()) return;
  Observations all{shape, {}, start->values};
  for (Index k = 0; k < shape.size(); ++k) {
    all.cells.row.push_back(static_cast<std::int32_t>(k / shape.cols));
    all.cells.col.push_back(static_cast<std::int32_t>(k % shape.cols));
  }
  data.inputs.provide(resolved["start"].text(),
                      Array{start->shape, data.standardisation.apply(all)->values});
}

}  // namespace

void give_channels(Value& resolved, const Registry& registry, Inputs& inputs) {
  const MatrixFile* image = image_of(resolved["operator"], registry, inputs);
  if (!image || image->channels == 1) return;
  const auto give = [&](Value& table, Kind kind) {
    const auto& declared = registry.find(kind, table["type"].text()).parameters;
    if (!table["channels"].is_set() &&
        std::ranges::count(declared, "channels", &Parameter::name) > 0)
      table.member("channels") = image->channels;
  };
  Value& op = resolved.member("operator");
  give(op, Kind::measurement_operator);
  for (std::size_t i = 0; i < op["after"].list().size(); ++i)
    give(op.member("after").get<Value::List>()->at(i), Kind::transform);
  for (std::size_t i = 0; i < resolved["term"].list().size(); ++i) {
    Value& term = resolved.member("term").get<Value::List>()->at(i);
    if (!term["transform"].is_set()) continue;
    // What comes after the first of a chain is no longer an image.
    Value& transform = term.member("transform");
    give(transform.get<Value::List>() ? transform.get<Value::List>()->front() : transform,
         Kind::transform);
  }
}

void give_axes(Value& resolved, const Registry& registry, Inputs& inputs) {
  const Value& op = resolved["operator"];
  if (op["unknown"].is_set()) return;
  Axes own;
  if (reads_entries(op, registry)) {
    own = inputs.matrix(op["data"].text()).axes;
  } else if (const auto* path = op["measurements"].get<std::string>()) {
    own =
        files::is_image_path(*path) ? inputs.matrix(*path).axes : Axes{inputs.array(*path)->shape};
  }
  if (own.count() < 3 || (resolved["shape"].is_set() && axes_of(resolved).lengths != own.lengths))
    return;
  set_shape(resolved, own);
  if (own.colour && !resolved["colour_axis"].is_set()) resolved.member("colour_axis") = *own.colour;
}

bool reads_entries(const Value& table, const Registry& registry) {
  const auto& declared = registry.find(Kind::measurement_operator, table["type"].text()).parameters;
  const auto found = std::ranges::find(declared, "data", &Parameter::name);
  return found != declared.end() && found->type == Parameter::Type::entries &&
         table["data"].is_set();
}

JobData load_data(const Value& resolved, const Registry& registry, Inputs& inputs) {
  const Value& op = resolved["operator"];
  const Value& preprocess = resolved["preprocess"];
  JobData data;
  if (reads_entries(op, registry)) {
    data.source = inputs.matrix(op["data"].text());
    data.warnings = data.source->warnings;
  } else if (const MatrixFile* image = image_of(op, registry, inputs)) {
    data.source = *image;
  }
  data.inputs = inputs;
  if (Standardisation::is_identity(preprocess)) return data;

  if (!reads_entries(op, registry))
    reject_at(preprocess, "preprocess", "needs an operator that samples entries");
  if (op["after"].is_set() || resolved["fit"]["sigma"].is_set() ||
      resolved["measurements"].is_set())
    reject_at(preprocess, "preprocess",
              "does not go with `after`, `sigma` or further measurements");
  lapack::reserve_buffers();
  const Stopwatch clock;
  const auto checked = Parameters(op, "operator", inputs).entries("data");
  data.standardisation = Standardisation(*checked, preprocess);
  data.inputs.provide(op["data"].text(), MatrixFile{data.standardisation.apply(*checked)});
  if (resolved["start"].is_set()) standardise_start(resolved, checked->shape, data);
  data.seconds = clock.seconds();
  if (resolved["constraint"].is_set())
    data.warnings.emplace_back(
        "the constraints hold for the preprocessed matrix, and so may not for the result");
  return data;
}

JobData load_share(const Value& resolved, const Registry& registry, Inputs& inputs,
                   const Sharing& sharing) {
  const Team& team = sharing.team;
  require_like_processors(team);
  const std::string& path = resolved["operator"]["data"].text();
  const auto needs =
      static_cast<Sharing::Needs>(team.max(team.leads() ? static_cast<int>(sharing.needs) : 0));
  const bool in_parts = team.all(
      !team.leads() ||
      (needs != Sharing::Needs::entries && Standardisation::is_identity(resolved["preprocess"]) &&
       !resolved["read"].is_set() && !inputs.holds(path) && files::can_read_in_parts(path)));

  JobData data =
      team.leads() && !in_parts ? load_data(resolved, registry, inputs) : JobData{inputs};
  Share share = data.source ? Share(team, *data.inputs.matrix(path).observed)
                            : Share(team, in_parts ? read_part(team, path) : Observations{});
  if (in_parts) data.warnings = merge_shares(team, share.entries, path);
  data.inputs.provide(path, MatrixFile{std::make_shared<Observations>(std::move(share.entries))});
  data.inputs.set_shard(std::move(share.shard));
  data.needs = needs;
  return data;
}

}  // namespace irls
