#include "io/formats/hdf5_links.hpp"

namespace tqdeim::io::hdf5 {
namespace {

class LinkWalk {
 public:
  LinkWalk(hid_t file, H5_index_t order) : order_(order) {
    enter(Id(H5Gopen2(file, "/", H5P_DEFAULT)), "", false);
  }

  Links found;

 private:
  void enter(hid_t group, const std::string& path, bool linked) {
    H5O_info_t info{};
#if H5_VERSION_GE(1, 12, 0)
    check(H5Oget_info3(group, &info, H5O_INFO_BASIC));
    const std::pair identity(
        info.fileno, std::string(reinterpret_cast<const char*>(&info.token), sizeof info.token));
#else
    check(H5Oget_info2(group, &info, H5O_INFO_BASIC));
    const std::pair identity(info.fileno, std::to_string(info.addr));
#endif
    // Links can run in a circle, or lead to one group in ever more ways.
    constexpr int most_names = 16;
    if (!within_.insert(identity).second) return;
    if (++entered_[identity] <= most_names && within_.size() < 256)
      list(group, path, linked || !named_.insert(identity).second);
    within_.erase(identity);
  }

  void list(hid_t group, const std::string& path, bool linked) {
    using Members = std::vector<std::pair<std::string, bool>>;
    Members own;
    const auto collect = [](hid_t /*group*/, const char* name, const H5L_info_t* link, void* data) {
      static_cast<Members*>(data)->emplace_back(name, link->type == H5L_TYPE_HARD);
      return 0;
    };
    unsigned tracked = 0;
    check(H5Pget_link_creation_order(Id(H5Gget_create_plist(group)), &tracked));
    check(H5Literate(group, tracked != 0 ? order_ : H5_INDEX_NAME, H5_ITER_INC, nullptr, collect,
                     &own));
    for (const auto& [name, hard] : own) {
      found.names.push_back(path + name);
      if (linked) found.aliases.insert(path + name);
      // This fails, and costs little, for all that is no group.
      if (const hid_t inner = H5Gopen2(group, name.c_str(), H5P_DEFAULT); inner >= 0)
        enter(Id(inner), path + name + "/", linked || !hard);
    }
  }

  using Identity = std::pair<unsigned long, std::string>;
  H5_index_t order_;
  std::set<Identity> within_;
  std::set<Identity> named_;
  std::map<Identity, int> entered_;
};

}  // namespace

Links links_in(hid_t file, H5_index_t order) { return LinkWalk(file, order).found; }

}  // namespace tqdeim::io::hdf5
