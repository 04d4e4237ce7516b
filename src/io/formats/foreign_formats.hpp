#pragma once

#include "io/storage/posix.hpp"

/// Formats that we know of and do not read. Each is refused by its name, with a way to get it in.
namespace tqdeim::io {

/// Those that are folders. It does nothing for any other name.
void refuse_foreign_folder(const fs::path& path);
void refuse_foreign_file(const fs::path& path, InputFile& file);

/// As `kind`, which ParaView reads.
[[noreturn]] void refuse_for_paraview(const fs::path& path, std::string_view kind);

}  // namespace tqdeim::io
