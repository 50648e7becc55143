#include "io/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <limits>
#include <utility>

#include "base/naming.hpp"
#include "io/bytes.hpp"
#include "io/temporary_file.hpp"
#include "io/text/gzip.hpp"
#include "irls/io/files.hpp"

namespace irls {
namespace files {
namespace {

constexpr std::size_t buffer_size = 1 << 18;

void check(bool succeeded) {
  if (!succeeded) throw Error("cannot write: {}", std::generic_category().message(errno));
}

/// Follows symbolic links, so that the file is replaced and the link stays.
std::filesystem::path replaceable_file(const std::filesystem::path& path) {
  std::error_code error;
  const auto status = std::filesystem::status(path, error);
  if (std::filesystem::is_directory(status)) throw Error("cannot write: it is a folder");
  if (!path.has_filename()) throw Error("cannot write: the path has no file name");
  if (status.type() == std::filesystem::file_type::not_found) return path;
  if (error) throw Error("cannot write: {}", error.message());
  if (!std::filesystem::is_regular_file(status)) throw Error("cannot write: not a regular file");
  check(access(path.c_str(), W_OK) == 0);
  auto resolved = std::filesystem::canonical(path, error);
  return error ? path : resolved;
}

/// Makes a rename outlast a loss of power. Not every disk can, and the file is whole either way.
void sync_folder(const std::filesystem::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

}  // namespace

OutputFile::OutputFile(const std::filesystem::path& target)
    : target_(target == "-" ? target : replaceable_file(target)) {
  if (target == "-") {
    check((descriptor_ = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)) >= 0);
    return;
  }
  if (has_gzip_extension(target)) gzip_ = std::make_unique<GzipStream>();
  // The temporary file is never open to more people than the file that it replaces.
  struct stat old {};
  const bool replacing = stat(target_.c_str(), &old) == 0;
  const mode_t mode = replacing ? old.st_mode & 0777 : 0666;
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    temporary_ = target_.parent_path() / fmt::format(".irls-{}-{}.tmp", getpid(), attempt);
    descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    check(descriptor_ >= 0 || errno == EEXIST);
  }
  if (!replacing) return;
  // Only root may give a file away, but its group may be any of the user's.
  for (const uid_t owner : {old.st_uid, static_cast<uid_t>(-1)}) {
    if (fchown(descriptor_, owner, old.st_gid) == 0) break;
  }
  fchmod(descriptor_, mode);  // Undoes the umask, where the disk has permissions.
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

double OutputFile::free_space() const {
  struct statvfs disk {};
  if (temporary_.empty() || fstatvfs(descriptor_, &disk) != 0 || disk.f_blocks == 0) {
    return std::numeric_limits<double>::infinity();
  }
  return static_cast<double>(disk.f_bavail) * static_cast<double>(disk.f_frsize);
}

void OutputFile::write(std::string_view bytes) {
  if (buffer_.size() + bytes.size() <= buffer_size) {
    buffer_ += bytes;
    return;
  }
  emit(buffer_);
  buffer_.clear();
  emit(bytes);
}

void OutputFile::write_by_name(const std::function<void(const char* path)>& writer) {
  if (!temporary_.empty() && !gzip_) return writer(temporary_.c_str());
  const TemporaryFile plain;
  writer(plain.path());
  Bytes::open(plain.path()).for_each_part([&](std::string_view part) { write(part); });
}

void OutputFile::commit() {
  emit(buffer_, /*last=*/true);
  if (temporary_.empty()) return;
  check(fsync(descriptor_) == 0);
  check(close(std::exchange(descriptor_, -1)) == 0);
  check(std::rename(temporary_.c_str(), target_.c_str()) == 0);
  temporary_.clear();
  sync_folder(target_.has_parent_path() ? target_.parent_path() : ".");
}

void OutputFile::emit(std::string_view bytes, bool last) {
  write_through(gzip_ ? gzip_->compress(bytes, last) : bytes);
}

void OutputFile::write_through(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    check(count >= 0 || errno == EINTR);
    if (count > 0) bytes.remove_prefix(count);
  }
}

}  // namespace files

void write_text(const std::filesystem::path& path, std::string_view text) {
  naming(path, [&] {
    files::OutputFile file(path);
    file.write(text);
    file.commit();
  });
}

void require_writable(const std::filesystem::path& path) {
  naming(path, [&] { const files::OutputFile trial(path); });
}

}  // namespace irls
