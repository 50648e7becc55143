#include <fstream>

#include "base/naming.hpp"
#include "io/array/array_format.hpp"
#include "io/numpy/npy.hpp"
#include "io/numpy/npy_header.hpp"
#include "io/temporary_file.hpp"
#include "io/text/text.hpp"
#include "io/zip.hpp"

namespace irls::files {
namespace {

void write_npy(const DenseOutput& matrix, const std::function<void(std::string_view)>& take) {
  take(npy::number_header(matrix.axes().lengths, matrix.is_complex()));
  matrix.for_each_block([&](Index, Index, const Numbers& block) {
    if (block.is_complex()) return take(npy::number_data(block));
    take({reinterpret_cast<const char*>(block.real.data()), block.real.size() * sizeof(double)});
  });
}

class NpyFormat final : public ArrayFormat {
 public:
  int bytes_per_number() const override { return sizeof(double); }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    write_npy(matrix, [&](std::string_view part) { file.write(part); });
  }

  void write_predictions(OutputFile& file, const Query&, const Numbers& values,
                         bool) const override {
    file.write(npy::encode({values.size()}, values));
  }

 private:
  StoredArray decode(const Bytes& file, const ReadOptions&) const override {
    return npy::open(file);
  }
};

class NpzFormat final : public ArrayFormat {
 public:
  int bytes_per_number() const override { return sizeof(double); }

  void write_matrix(OutputFile& file, const DenseOutput& matrix) const override {
    const TemporaryFile member;
    std::ofstream stream(member.path(), std::ios::binary);
    write_npy(matrix, [&](std::string_view part) { stream.write(part.data(), std::ssize(part)); });
    if (!stream.flush()) throw Error("cannot write the temporary file {}", member.path());
    const Origin* origin = origin_of(matrix.options());
    const std::string name = origin && !origin->variable.empty() ? origin->variable : "X";
    const TemporaryFile archive;
    zip::pack_file(member.path(), name + ".npy", archive.path());
    Bytes::open(archive.path()).for_each_part([&](std::string_view part) { file.write(part); });
  }

 private:
  StoredArray decode(const Bytes& file, const ReadOptions& options) const override {
    const zip::Reader archive(file, "an .npz archive");
    const std::vector<std::string> members = archive.names();
    const auto has = [&](const char* name) { return std::ranges::count(members, name) > 0; };
    if (options.variable.empty() && has("format_version.npy"))
      throw Error("this is a model or a checkpoint, not data");
    if (has("format.npy") && has("shape.npy") && has("data.npy")) {
      throw Error(
          "a SciPy sparse matrix is read only as an operator's matrix; save data with "
          "scipy.io.mmwrite");
    }
    std::vector<NamedVariable> variables;
    for (const std::string& member : members) {
      if (!member.ends_with(".npy")) continue;
      naming(excerpt(member), [&] {
        const Buffer head = archive.read(member, npy::longest_header);
        if (!npy::holds_numbers(head.view())) return;
        const npy::Contents contents = npy::parse_header(head.view(), archive.size(member));
        variables.push_back({member.substr(0, member.size() - 4),
                             contents.count == 1 ? 0 : std::ssize(contents.shape)});
      });
    }
    const std::string name = choose_variable(variables, options.variable);
    const std::string member = name + ".npy";
    const Index size = archive.size(member);
    const Buffer head = archive.read(member, npy::longest_header);
    const npy::Contents contents = npy::parse_header(head.view(), size);
    require_room_for_array(contents.shape, contents.item_size);
    StoredArray array = npy::open(archive.read(member, size).shared());
    array.origin.variable = name;
    array.is_part = members.size() > 1;
    return array;
  }
};

}  // namespace

const Format& npy_format() {
  static const NpyFormat format;
  return format;
}

const Format& npz_format() {
  static const NpzFormat format;
  return format;
}

}  // namespace irls::files
