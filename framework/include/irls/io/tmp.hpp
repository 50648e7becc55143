#pragma once
#include "irls/io/files.hpp"
namespace irls {
IRLS_API void require_matrix_output(const std::filesystem::path& path, Shape shape, bool complex,
                                    const WriteOptions& options);
}
