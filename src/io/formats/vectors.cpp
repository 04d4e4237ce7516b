#include "io/formats/vectors.hpp"

#include <fmt/format.h>

namespace tqdeim::io {
namespace {

class OneColumn final : public Array {
 public:
  OneColumn(std::unique_ptr<Array> whole, Index column)
      : whole_(std::move(whole)), column_(column) {}

  void read(const Box& box, std::span<double> values) override {
    whole_->read({box[0], {column_, column_ + 1}}, values);
  }

 private:
  std::unique_ptr<Array> whole_;
  Index column_;
};

}  // namespace

std::string component_name(const std::string& vector, Index component, Index components) {
  return components <= 3 ? fmt::format("{}_{}", vector, "xyz"[component])
                         : fmt::format("{}_{}", vector, component);
}

Variable column_of(Variable whole, Index column) {
  whole.extent = {whole.extent[0]};
  if (!whole.chunk.empty()) whole.chunk = {whole.chunk[0]};
  whole.axis_names.clear();
  whole.scales.clear();
  whole.reopen = [column, reopen = whole.reopen]() -> std::unique_ptr<Array> {
    std::unique_ptr<Array> array = reopen();
    return array ? std::make_unique<OneColumn>(std::move(array), column) : nullptr;
  };
  return whole;
}

}  // namespace tqdeim::io
