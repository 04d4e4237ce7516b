#include <fstream>

#include "support.hpp"

namespace tqdeim::test {
namespace {

Labels map_labels() { return {{{3, "lat", {10, 0, -10}}, {4, "lon", {0, 1, 2, 4}}}}; }

}  // namespace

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

BOOST_AUTO_TEST_CASE(labels_survive_loading_and_saving_again) {
  const Folder folder;
  Labels labels = map_labels();
  labels.auxiliary = {{"zone", {0}, {}, {"north", "middle", "south"}},
                      {"depth", {1}, {5, 6, 7, 8}, {}, "m"}};
  labels.variables = {{"u", "K", "temperature"}};
  labels.clock = {Calendar::noleap, "", 86400, 3600, 0, 24};
  labels.reading = {.names = {"u"}, .period = 4, .join = Join::time};
  LabelledRows train(family(3, {12, 6, 4}, 6, 0.6), labels);
  save_model(fit(MPI_COMM_WORLD, train, {.modes = 3}), folder.path / "first.h5");
  save_model(load_model(MPI_COMM_WORLD, folder.path / "first.h5"), folder.path / "second.h5");
  BOOST_TEST((load_model(MPI_COMM_WORLD, folder.path / "second.h5").labels() == labels));
}

BOOST_AUTO_TEST_CASE(axes_whose_names_cannot_be_stored_keep_their_coordinates) {
  const Folder folder;
  Labels labels{{{2, "\xb5m", {1, 2}}, {3, "axis2", {3, 4, 5}}, {2, "", {6, 7}}}};
  LabelledRows train(family(3, {12, 6, 4}, 6, 0.6), labels);
  fit_to_file(MPI_COMM_WORLD, train, {.modes = 3}, {folder.path / "m.h5"});
  labels.grid[0].name = "axis0";
  labels.grid[2].name = "axis2_";
  BOOST_TEST((load_model(MPI_COMM_WORLD, folder.path / "m.h5").labels() == labels));
}

BOOST_AUTO_TEST_CASE(ranks_may_open_copies_and_read_their_own_rows_only) {
  const Folder folder;
  const Model model = fit_dense(random_tensor(7, {12, 5, 3}), {.modes = 2});
  const auto path = [&](const char* name) { return (folder.path / name).string(); };
  write_field(model, std::vector<double>(6, 1), {path("ones.h5")});
  write_field(model, std::vector<double>(6, 2), {path("twos.h5")});
  world().on_root([&] { std::filesystem::copy(path("ones.h5"), path("copy.h5")); });
  const auto open = [&](const char* elsewhere) {
    return open_dataset(MPI_COMM_WORLD, {{path(world().is_root() ? "ones.h5" : elsewhere)}});
  };
  if (world().size() > 1) BOOST_TEST(refuses([&] { open("twos.h5"); }, "different data"));

  const auto data = open("copy.h5");
  const Range own = data->own_rows();
  std::vector<double> values(100);
  BOOST_TEST(refuses([&] { data->read({own.begin, own.end + 1}, values); }, "can read rows"));
  BOOST_TEST(refuses([&] { data->read(own, std::span(values).first(2)); }, "room for 2 values"));
}

BOOST_AUTO_TEST_CASE(labels_are_checked_and_compared) {
  const Dense values = family(4, {12, 6, 4}, 6, 0.6);
  const auto fit_with = [&](Labels labels) {
    LabelledRows train(values, std::move(labels));
    return fit(MPI_COMM_WORLD, train, {.modes = 3});
  };
  BOOST_TEST(refuses([&] { fit_with({{{3}, {5}}}); }, "a grid of 3 x 5 for 12 places"));
  BOOST_TEST(refuses([&] { fit_with({{{12, "x", {1, 2}}}}); }, "2 coordinates for 12"));
  if (world().size() > 1) {
    BOOST_TEST(refuses([&] { fit_with(world().is_root() ? map_labels() : Labels()); },
                       "its labels: the ranks"));
  }

  const Model model = fit_with(map_labels());
  const auto warnings_for = [&](Labels labels) {
    LabelledRows fields(values, std::move(labels));
    return evaluate(model, fields).warnings;
  };
  BOOST_TEST(warnings_for(map_labels()).empty());
  BOOST_TEST(warnings_for({}).empty());
  Labels flipped = map_labels();
  std::ranges::reverse(flipped.grid[0].coordinates);
  BOOST_TEST(warnings_for(flipped).at(0).find("coordinates 'lat'") != std::string::npos);
  BOOST_TEST(refuses([&] { warnings_for({{{4}, {3}}}); }, "4 x 3, and those of the model 3 x 4"));
}

BOOST_AUTO_TEST_CASE(a_program_goes_from_file_to_file_as_the_commands_do) {
  const Folder folder;
  // Three modes hold these samples exactly, so the field that is written is the data again.
  const Dense values = family(5, {12, 6, 4}, 3, 0.6);
  LabelledRows source(values, map_labels());
  const Model first = fit_to_file(MPI_COMM_WORLD, source, {.sensors = 3}, {folder.path / "m.h5"});
  const Model loaded = load_model(MPI_COMM_WORLD, folder.path / "m.h5");
  const std::filesystem::path field = folder.path / "field.h5";
  BOOST_TEST(write_field(loaded, sample(first, source), {field}).empty());

  const auto data = open_dataset(MPI_COMM_WORLD, {.names = {field.string()}, .samples = "1:5"},
                                 first.own_rows().size());
  BOOST_TEST((data->labels().grid == map_labels().grid));
  BOOST_TEST(data->sample_numbers() == (std::vector<Index>{1, 2, 3, 4}));
  BOOST_TEST(distance(reconstruct_dense(first, sample(first, *data)), values.samples({1, 5})) <
             1e-12);
  BOOST_TEST(evaluate(first, *data).mean_error < 1e-11);

  BOOST_TEST(
      refuses([&] { fit_to_file(MPI_COMM_WORLD, *data, {.modes = 2}, {field}); }, "also an input"));
  BOOST_TEST(
      refuses([&] { open_dataset(MPI_COMM_WORLD, {{field.string()}}, 13); }, "share out all"));
  BOOST_TEST(refuses([&] { write_field(loaded, std::vector<double>(world().rank() + 5), {field}); },
                     "not whole samples"));
}

BOOST_AUTO_TEST_CASE(a_mesh_on_rank_0_comes_back_with_the_field_on_its_cells) {
  const Folder folder;
  // A strip of five triangles, and so fewer places than some runs have ranks.
  Mesh strip{.on_cells = true, .plane = true};
  for (Index i = 0; i < 7; ++i)
    strip.points.insert(strip.points.end(), {to_double(i), to_double(i % 2), 0});
  for (Index i = 0; i < 5; ++i) strip.cells.insert(strip.cells.end(), {4, i, i + 1, i + 2});
  Labels labels{.variables = {{.name = "v_x", .vector = "v"}, {.name = "v_y", .vector = "v"}}};
  if (world().is_root()) labels.mesh = std::make_shared<const Mesh>(strip);
  const Dense values = random_tensor(5, {10, 3, 4});
  LabelledRows source(values, labels);
  const Model first =
      fit_to_file(MPI_COMM_WORLD, source, {.modes = 3, .sensors = 2}, {folder.path / "m.h5"});
  const std::filesystem::path field = folder.path / "field.xdmf";
  write_field(load_model(MPI_COMM_WORLD, folder.path / "m.h5"), sample(first, source), {field});

  const auto data = open_dataset(MPI_COMM_WORLD, {.names = {field.string()}, .period = 4},
                                 first.own_rows().size() / 2);
  BOOST_TEST((world().is_root() ? *data->labels().mesh == strip : !data->labels().mesh));
  BOOST_TEST((data->labels().variables == labels.variables));
  BOOST_TEST(data->labels().auxiliary.at(0).numbers == (std::vector<double>{1, 2, 3, 4, 5}));
  BOOST_TEST(distance(reconstruct_dense(first, sample(first, *data)), values) < 1e-10);

  strip.cells.back() = 7;
  if (world().is_root()) labels.mesh = std::make_shared<const Mesh>(strip);
  LabelledRows broken(values, labels);
  BOOST_TEST(refuses([&] { fit(MPI_COMM_WORLD, broken, {.modes = 2}); }, "cell 4 of its mesh"));
}

BOOST_AUTO_TEST_CASE(readings_in_a_table_reach_every_rank_in_the_models_order) {
  const Folder folder;
  const Model model = fit_dense(random_tensor(6, {12, 5, 3}), {.keep = {7, 2}});
  const std::string path = folder.path / "r.csv";
  world().on_root([&] { std::ofstream(path) << "time,2,7\n0,4,1\n1,5,2\n2,6,3\n"; });
  BOOST_TEST(read_readings(model, {{path}}).values == (std::vector<double>{1, 2, 3, 4, 5, 6}));
  BOOST_TEST(refuses([&] { read_readings(model, {}); }, "none is given"));
}

BOOST_AUTO_TEST_CASE(a_header_samples_and_refuses_to_reconstruct) {
  const Folder folder;
  LabelledRows train(family(5, {12, 6, 4}, 3, 0.6), map_labels());
  const Model model = fit_to_file(MPI_COMM_WORLD, train, {.sensors = 3}, {folder.path / "m.h5"});
  write_field(model, sample(model, train), {folder.path / "f.h5"});
  const Model header = load_model_header(MPI_COMM_WORLD, folder.path / "m.h5");
  BOOST_TEST((read_model_labels(folder.path / "m.h5").grid == map_labels().grid));
  BOOST_TEST(describe(header).json ==
             describe(load_model(MPI_COMM_WORLD, folder.path / "m.h5")).json);
  const Readings readings = readings_of(header, *open_fields(header, {{folder.path / "f.h5"}}));
  BOOST_TEST(distance(reconstruct_dense(model, readings.values), family(5, {12, 6, 4}, 3, 0.6)) <
             1e-12);
  BOOST_TEST(refuses([&] { reconstruct(header, readings.values); }, "only its header"));
  BOOST_TEST(refuses([&] { save_model(header, folder.path / "other.h5"); }, "only its header"));
}

BOOST_AUTO_TEST_CASE(a_model_that_gives_up_its_memory_is_whole_in_its_file) {
  // Each slice of the basis has several huge pages.
  const Folder folder;
  const Dense values = random_tensor(5, {30'000, 9, 2});
  LabelledRows train(values, {});
  const FitOptions options{.method = Method::t_coupled, .sensors = 2};
  const Model header = fit_to_file_only(MPI_COMM_WORLD, train, options, {folder.path / "m.h5"});
  BOOST_TEST(refuses([&] { estimate(header, values); }, "only its header"));
  BOOST_TEST(distance(estimate(load_model(MPI_COMM_WORLD, folder.path / "m.h5"), values),
                      estimate(fit_dense(values, options), values)) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_header_is_refused_by_what_needs_its_mask_or_its_ranges) {
  const Folder folder;
  Dense train = random_tensor(6, {12, 5, 3});
  train.apply([](Complex value, Index i, Index, Index) { return i == 8 ? NAN : value; });
  save_model(fit_dense(train, {.keep = {7, 2}}), folder.path / "m.h5");
  const std::string path = folder.path / "r.csv";
  world().on_root([&] { std::ofstream(path) << "time,2,7\n0,4,1\n1,5,2\n2,6,3\n"; });
  const Model header = load_model_header(MPI_COMM_WORLD, folder.path / "m.h5");
  BOOST_TEST(header.summary().masked_places == 1);
  BOOST_TEST(refuses([&] { save_model(header, folder.path / "other.h5"); }, "only its header"));
  BOOST_TEST(refuses([&] { read_readings(header, {{path}}); }, "only its header"));
  BOOST_TEST(refuses([&] { inspect_readings(header, std::vector(6, 1e9)); }, "only its header"));
}

BOOST_AUTO_TEST_CASE(arrays_and_tables_in_memory_are_read_as_files_are) {
  // (time, place) in single precision: a rising line at place 0, and its double at place 1.
  const std::vector<float> values{1, 2, 2, 4, 3, 6, 5, 10};
  MemoryInput record{"mine*",
                     {{.name = "u",
                       .extent = {4, 2},
                       .axes = {"time", "x"},
                       .type = "<f4",
                       .start = values.data(),
                       .strides = {8, 4},
                       .held = {{0, 4}, {0, 2}}}}};
  const MemoryInputs memory{
      std::make_shared<MemoryInput>(record),
      std::make_shared<MemoryInput>(MemoryInput{"log", {}, "time,place 0\n0,7\n1,8\n"}),
      std::make_shared<MemoryInput>(MemoryInput{"kept", {}, "place\n0\n"})};
  BOOST_TEST(axes_of(record, {}) == "time,space");
  const auto train =
      open_dataset(MPI_COMM_WORLD, {.names = {"mine*:u"}, .period = 2, .memory = memory});
  BOOST_TEST((train->files().empty() && train->labels().reading.memory.empty()));
  std::vector<Message> warnings;
  const Model model = fit(
      MPI_COMM_WORLD, *train,
      read_fit_options({{"method", "qdeim"}, {"keep", "kept"}}, train->labels(), warnings, memory));
  const Dense field =
      reconstruct_dense(model, read_readings(model, {.names = {"log"}, .memory = memory}).values);
  BOOST_TEST(std::abs(field(1, 0, 0) - 14.0) + std::abs(field(1, 0, 1) - 16.0) < 1e-12);
  BOOST_TEST(refuses([&] { read_readings(model, {{"log"}}); }, "log"));
  record.arrays[0].strides.pop_back();
  BOOST_TEST(refuses([&] { axes_of(record, {}); }, "do not fit its extent"));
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
