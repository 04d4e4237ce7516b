#include "core/failure.hpp"
#include "io/formats/raw_array.hpp"

// VecView writes a class number, a length and the values, all big-endian. The file does not say
// how wide its indices and scalars are, so we take the widths with which its headers line up.
namespace tqdeim::io {
namespace {

class PetscFile final : public DataFile {
 public:
  explicit PetscFile(fs::path path) : path_(std::move(path)) {
    format = "PETSc binary";
    InputFile file(path_);
    const std::string head = file.peek(0, 16);
    header_bytes_ = head[1] == '\0' ? 16 : 8;
    if (file.size() <= header_bytes_) refuse_damaged(path_, "it is cut short");
    const std::string header = head.substr(0, header_bytes_);
    const Index length = number_in_bytes(header.substr(header.size() / 2), true);

    for (const Encoding encoding :
         {Encoding{'f', 8, false, true}, {'f', 8, true, true}, {'f', 4, false, true}}) {
      if (length > file.size() / encoding.value_bytes()) continue;
      const Index record = header_bytes_ + length * encoding.value_bytes();
      Index steps = 0;
      while (file.peek(steps * record, header_bytes_) == header) ++steps;
      // One Vec of floats looks the same as half a Vec of doubles.
      if (steps * record != file.size() || (steps == 1 && encoding.bytes == 4)) continue;
      encoding_ = encoding;
      variables.push_back({"data", {steps, length}, encoding.name(), encoding.complex, true});
      return;
    }
    refuse(path_.string(),
           fmt::format("it is cut short, or holds more than Vecs of length {}", length),
           "write one Vec for each time step, and nothing else");
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return make_raw_array(std::make_unique<InputFile>(path_), header_bytes_, encoding_,
                          variable.extent, header_bytes_);
  }

 private:
  fs::path path_;
  Index header_bytes_ = 0;
  Encoding encoding_;
};

}  // namespace

std::unique_ptr<DataFile> open_petsc(const fs::path& path) {
  return std::make_unique<PetscFile>(path);
}

}  // namespace tqdeim::io
