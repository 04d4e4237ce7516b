#include "io/formats/foreign_formats.hpp"

#include "core/failure.hpp"

namespace tqdeim::io {
namespace {

[[noreturn]] void refuse_format(const fs::path& path, std::string_view kind, const Message& way) {
  refuse(path.string(), fmt::format("it is {}, which tqdeim does not read", kind), way);
}

/// Editions 1 and 2 have their number in the eighth byte. A bulletin's heading may come first.
bool is_grib(std::string_view head) {
  const std::size_t at = head.find("GRIB");
  return at != std::string_view::npos && at + 7 < head.size() &&
         (head[at + 7] == 1 || head[at + 7] == 2);
}

}  // namespace

void refuse_for_paraview(const fs::path& path, std::string_view kind) {
  refuse_format(path, kind,
                "open it in ParaView, apply Merge Blocks or Append Datasets, and save it as .pvd "
                "or .vtu");
}

void refuse_foreign_folder(const fs::path& path) {
  std::error_code ignored;
  if (!fs::is_directory(path, ignored)) return;
  for (const char* mark : {".zgroup", ".zarray", ".zmetadata", "zarr.json"}) {
    if (is_there(path / mark))
      refuse_format(path, "a Zarr store",
                    "save it as NetCDF, as xarray.open_zarr(NAME).to_netcdf('data.nc') does");
  }
  if (is_there(path / "md.idx")) refuse_for_paraview(path, "ADIOS2 output");
  if (is_there(path / "system/controlDict"))
    refuse_format(path, "an OpenFOAM case",
                  "run foamToVTK, and name the .vtu files that it writes");
}

void refuse_foreign_file(const fs::path& path, std::string_view head) {
  using namespace std::string_view_literals;
  if (head.starts_with("# vtk DataFile")) {
    refuse_format(path, "legacy VTK",
                  "save it as .vtu with ParaView, or with `meshio convert a.vtk a.vtu`");
  }
  if (is_grib(head)) {
    refuse_format(path, "GRIB",
                  "convert it to NetCDF, with `cdo -f nc4 copy a.grib a.nc` or grib_to_netcdf");
  }
  if (head.starts_with("PAR1\x15"))
    refuse_format(path, "Parquet", "save it as CSV, as pandas' read_parquet and to_csv do");
  if (head.starts_with("\x1f\x8b\x08")) refuse_format(path, "a gzip archive", "unpack it first");
  if (head.starts_with("\xd0\xcf\x11\xe0") ||
      (head.starts_with("PK\3\4") && head.find("[Content_Types].xml") != std::string_view::npos))
    refuse_format(path, "a spreadsheet", "save the sheet as CSV");
  if (head.starts_with("#!TDV")) refuse_for_paraview(path, "Tecplot data");
  if (head.starts_with("C Binary\0"sv) || head.starts_with("FORMAT\ntype:"))
    refuse_for_paraview(path, "EnSight data");
}

}  // namespace tqdeim::io
