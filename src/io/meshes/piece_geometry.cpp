#include "io/meshes/piece_geometry.hpp"

#include "core/mesh.hpp"

namespace tqdeim::io {
namespace {

class JoinedPieces final : public MeshFacts {
 public:
  JoinedPieces(std::string name, Pieces pieces, bool on_cells)
      : name_(std::move(name)), pieces_(std::move(pieces)), on_cells_(on_cells) {}

  [[nodiscard]] Labels labels(bool with_mesh) const {
    Mesh whole = mesh(with_mesh || on_cells_);
    Labels found{.auxiliary = place_coordinates(whole, name_)};
    if (with_mesh) found.mesh = std::make_shared<const Mesh>(std::move(whole));
    return found;
  }

  [[nodiscard]] std::string signature() const {
    std::string all;
    for (const auto& piece : pieces_) all += piece->signature() + "\n";
    return all;
  }

  [[nodiscard]] std::vector<double> volumes() const override {
    return volumes_of(mesh(true), name_);
  }

  [[nodiscard]] std::map<std::string, Extent> patches() const override {
    std::map<std::string, Extent> all;
    for (Index first = 0; const auto& piece : pieces_) {
      for (const auto& [name, places] :
           piece->patches ? piece->patches(on_cells_) : std::map<std::string, Extent>()) {
        for (const Index place : places) all[name].push_back(first + place);
      }
      first += places_in(*piece, on_cells_);
    }
    return all;
  }

 private:
  [[nodiscard]] Mesh mesh(bool with_cells) const {
    Mesh whole;
    for (const auto& piece : pieces_) {
      Mesh part = piece->read(with_cells);
      part.on_cells = with_cells && piece->cells >= 0;
      check_mesh(name_, part, places_in(*piece, part.on_cells));
      if (&piece == pieces_.data()) {
        whole = std::move(part);
      } else {
        append(whole, part);
      }
    }
    whole.on_cells = on_cells_;
    return whole;
  }

  std::string name_;
  Pieces pieces_;
  bool on_cells_;
};

}  // namespace

Geometry geometry_of(const std::string& name, const Pieces& pieces, bool on_cells) {
  const auto joined = std::make_shared<const JoinedPieces>(name, pieces, on_cells);
  return {name, [joined](bool with_mesh) { return joined->labels(with_mesh); },
          [joined] { return joined->signature(); }, joined};
}

}  // namespace tqdeim::io
