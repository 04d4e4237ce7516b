#include <fstream>

#include "support.hpp"

// NOLINTNEXTLINE(modernize-concat-nested-namespaces): the suite's macro opens the inner one
namespace tqdeim::test {

BOOST_AUTO_TEST_SUITE(model_files)

BOOST_AUTO_TEST_CASE(a_saved_model_reconstructs_the_same) {
  const Folder folder;
  const Override limit(transfer_limit(), 300);
  for (const bool complex : {false, true}) {
    const Dense train = family(1, {19, 8, 6, complex}, 8, 0.6);
    for (const FitOptions& options : {FitOptions{.modes = 3, .sensors = 4},
                                      {.method = Method::qdeim, .modes = 5},
                                      {.method = Method::automatic, .sensors = 3, .noise = 0.1}}) {
      const Model model = fit_dense(train, options);
      save_model(model, folder.path / "model.h5");
      const Model loaded =
          load_model(MPI_COMM_WORLD, folder.path / "model.h5", model.own_rows().size());
      BOOST_TEST(loaded.sensors() == model.sensors());
      BOOST_TEST(loaded.expected_error() == model.expected_error());
      BOOST_TEST(loaded.summary().singular_values == model.summary().singular_values);
      BOOST_TEST(distance(estimate(loaded, train), estimate(model, train)) < 1e-13);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_changed_byte_is_noticed) {
  const Folder folder;
  const std::filesystem::path path = folder.path / "model.h5";
  save_model(fit_dense(random_tensor(2, {200, 6, 8}), {.modes = 5}), path);
  world().on_root([&] {
    std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
    const int byte = file.seekg(-5000, std::ios::end).get();
    file.seekp(-5000, std::ios::end).put(static_cast<char>(byte ^ 1));
  });
  BOOST_TEST(refuses([&] { load_model(MPI_COMM_WORLD, path); }, "checksum"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace tqdeim::test
