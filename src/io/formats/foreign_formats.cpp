#include "io/formats/foreign_formats.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

[[noreturn]] void refuse_format(const fs::path& path, std::string_view kind, const Message& way) {
  refuse(path.string(), fmt::format("it is {}, which tqdeim does not read", kind), way);
}

std::string in_python(std::string_view opened) {
  return fmt::format("in Python, tqdeim.fit({}, ...) reads it in blocks", opened);
}

/// Editions 1 and 2 have their number in the eighth byte. A bulletin's heading may come first.
bool is_grib(std::string_view head) {
  const std::size_t at = head.find("GRIB");
  return at != std::string_view::npos && at + 7 < head.size() &&
         (head[at + 7] == 1 || head[at + 7] == 2);
}

/// A zip archive lists its members at its end.
bool is_workbook(InputFile& file) {
  const std::string list =
      file.peek(std::max<Index>(file.size() - 64 * kibibyte, 0), 64 * kibibyte);
  return list.find("xl/workbook.") != std::string::npos;
}

/// Whether a line of a text in lower case starts with this word, and then with one of `after`.
bool has_keyword(const std::string& text, std::string_view word, std::string_view after) {
  return std::ranges::any_of(split(text, '\n'), [&](std::string_view line) {
    return line.starts_with(word) && line.size() > word.size() &&
           after.find(line[word.size()]) != std::string_view::npos &&
           line.find('=') != std::string_view::npos;
  });
}

/// The lines around a table are passed over, so these would be read as one.
void refuse_foreign_text(const fs::path& path, InputFile& file) {
  const std::string text = lower_case(file.peek(0, 4 * kibibyte));
  if (has_keyword(text, "variables", " \t=") &&
      (has_keyword(text, "zone", " \t,") || has_keyword(text, "title", " \t=")))
    refuse_for_paraview(path, "Tecplot data");
  if (text.find("foamfile") != std::string::npos && text.find("class") != std::string::npos)
    refuse(path.string(), "it is one file of an OpenFOAM case",
           "name the case and its fields, as in CASE:p,U");
  if (has_keyword(text, "ndime", " =") && text.find("nelem") != std::string::npos)
    refuse_format(path, "a mesh of SU2", "let SU2 write PARAVIEW output, and name its .vtu files");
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
      refuse_format(
          path, "a Zarr store",
          in_python("xarray.open_zarr(NAME)") + "; or save that with to_netcdf('data.nc')");
  }
  if (is_there(path / "md.idx")) refuse_for_paraview(path, "ADIOS2 output");
}

void refuse_foreign_file(const fs::path& path, InputFile& file) {
  using namespace std::string_view_literals;
  const std::string head = file.peek(0, 128);
  if (head.starts_with("# vtk DataFile")) {
    refuse_format(path, "legacy VTK",
                  "save it as .vtu with ParaView, or with `meshio convert a.vtk a.vtu`");
  }
  if (is_grib(head)) {
    refuse_format(
        path, "GRIB",
        in_python("xarray.open_dataset(NAME, engine='cfgrib')") +
            "; or convert it to NetCDF, with `cdo -f nc4 copy a.grib a.nc` or grib_to_netcdf");
  }
  if (head.starts_with("PAR1\x15"))
    refuse_format(path, "Parquet", "save it as CSV, as pandas' read_parquet and to_csv do");
  if (head.starts_with("\x1f\x8b\x08")) refuse_format(path, "a gzip archive", "unpack it first");
  if (head.starts_with("PK\3\4")) {
    if (is_workbook(file)) refuse_format(path, "an Excel spreadsheet", "save the sheet as CSV");
    if (head.find("opendocument.spreadsheet") != std::string::npos)
      refuse_format(path, "an OpenDocument spreadsheet", "save the sheet as CSV");
    return;
  }
  if (head.starts_with("\xd0\xcf\x11\xe0"))
    refuse_format(path, "an Excel spreadsheet", "save the sheet as CSV");
  for (const std::string_view tiff : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (head.starts_with(tiff))
      refuse_format(path, "a TIFF or GeoTIFF",
                    in_python("rioxarray.open_rasterio(NAME)") +
                        "; or convert it with `gdal_translate -of netCDF a.tif a.nc`");
  }
  if (head.find("ADF Database Version") == 4) refuse_for_paraview(path, "CGNS");
  // The number 535532, with which each binary file of SU2 starts.
  if (head.starts_with("\xec\x2b\x08\0"sv))
    refuse_format(path, "a restart file of SU2",
                  "let SU2 write PARAVIEW output, and name its .vtu files");
  if (head.starts_with("#!TDV")) refuse_for_paraview(path, "Tecplot data");
  if (head.starts_with("C Binary\0"sv) || head.starts_with("FORMAT\ntype:"))
    refuse_for_paraview(path, "EnSight data");
  if (head.find('\0') == std::string::npos) refuse_foreign_text(path, file);
}

}  // namespace tqdeim::io
