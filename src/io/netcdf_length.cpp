#include "io/netcdf_length.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

class HeaderWalk {
 public:
  HeaderWalk(ByteSource& file, const fs::path& name) : file_(file), name_(name) {
    const Index version = number(4) % 256;
    count_bytes_ = version == 5 ? 8 : 4;
    offset_bytes_ = version == 1 ? 4 : 8;
  }

  /// Where the last value ends. It is a double because a header can claim any size.
  double data_end() {
    const double records = real(number(count_bytes_));
    std::vector<double> dimensions;
    for (Index i = list(); i > 0; --i) {
      skip(count());
      dimensions.push_back(real(number(count_bytes_)));
    }
    skip_attributes();
    double end = 0;
    double first_record_end = 0;
    std::vector<double> record_parts;
    for (Index i = list(); i > 0; --i) {
      skip(count());
      double bytes = 1;
      bool in_records = false;
      for (Index axis = count(); axis > 0; --axis) {
        const Index dimension = number(count_bytes_);
        if (dimension >= std::ssize(dimensions)) damaged();
        in_records = in_records || dimensions[dimension] == 0;
        bytes *= std::max(dimensions[dimension], 1.0);
      }
      skip_attributes();
      bytes *= real(type_bytes());
      skip(count_bytes_);
      double& last = in_records ? first_record_end : end;
      last = std::max(last, real(number(offset_bytes_)) + bytes);
      if (in_records) record_parts.push_back(bytes);
    }
    // Parts of a record are padded to four bytes, unless there is only one.
    double record = 0;
    for (const double part : record_parts)
      record += record_parts.size() == 1 ? part : 4 * std::ceil(part / 4);
    return records > 0 ? std::max(end, first_record_end + (records - 1) * record) : end;
  }

 private:
  [[noreturn]] void damaged() const {
    refuse_damaged(name_, "its NetCDF header is cut short or damaged");
  }
  void skip(Index bytes) {
    position_ += round_up(bytes, 4);
    if (position_ > file_.size()) damaged();
  }
  Index number(Index bytes) {
    skip(bytes);
    return number_in_bytes(file_.peek(position_ - bytes, bytes), true);
  }
  Index count() {
    const Index value = number(count_bytes_);
    if (value > file_.size()) damaged();
    return value;
  }
  Index list() {
    skip(4);
    return count();
  }
  Index type_bytes() {
    constexpr std::array<Index, 11> sizes{1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const Index type = number(4);
    if (type < 1 || type > std::ssize(sizes)) damaged();
    return sizes.at(type - 1);
  }
  void skip_attributes() {
    for (Index i = list(); i > 0; --i) {
      skip(count());
      const Index bytes = type_bytes();
      skip(bytes * count());
    }
  }

  ByteSource& file_;
  const fs::path& name_;
  Index position_ = 0;
  Index count_bytes_ = 4;
  Index offset_bytes_ = 4;
};

}  // namespace

void check_netcdf_length(ByteSource& file, const fs::path& name) {
  if (HeaderWalk(file, name).data_end() > real(file.size()))
    refuse_damaged(name, "it is cut short");
}

}  // namespace tqdeim::io
