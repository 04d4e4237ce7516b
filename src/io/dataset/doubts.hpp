#pragma once

#include <algorithm>
#include <vector>

#include "tqdeim/core/message.hpp"

namespace tqdeim::io {

/// Warnings about inputs. Many files tend to give the same, so only the first few of a kind are
/// kept.
class Doubts {
 public:
  void add(const std::string& kind, Message text) {
    constexpr int most_of_a_kind = 3;
    if (std::ranges::count(all_, text) == 0 && std::ranges::count(kinds_, kind) < most_of_a_kind) {
      all_.push_back(std::move(text));
      kinds_.push_back(kind);
    }
  }
  [[nodiscard]] const std::vector<Message>& all() const { return all_; }

  [[nodiscard]] std::vector<Message> without(const std::string& kind) const {
    std::vector<Message> rest;
    for (std::size_t i = 0; i < all_.size(); ++i) {
      if (kinds_[i] != kind) rest.push_back(all_[i]);
    }
    return rest;
  }

 private:
  std::vector<Message> all_;
  std::vector<std::string> kinds_;
};

}  // namespace tqdeim::io
