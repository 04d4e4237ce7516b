# The target `reference` makes HTML pages of the public interfaces from their comments.
set(reference ${PROJECT_BINARY_DIR}/reference)
set(settings ${PROJECT_SOURCE_DIR}/docs/reference)
add_custom_target(reference
  COMMAND ${CMAKE_COMMAND} -E make_directory ${reference}
  COMMAND ${CMAKE_COMMAND} -E env TQDEIM_REFERENCE=${reference} TQDEIM_VERSION=${PROJECT_VERSION}
          doxygen ${settings}/Doxyfile
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} VERBATIM)
if(TARGET tqdeim_python)
  add_dependencies(reference tqdeim_python)
  get_directory_property(python DIRECTORY drivers/python DEFINITION Python_EXECUTABLE)
  add_custom_command(TARGET reference POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E env PYTHONPATH=${PROJECT_BINARY_DIR}/python
            ${python} -B -m sphinx -q -E -W -C -D project=tqdeim -D release=${PROJECT_VERSION}
            -D extensions=sphinx.ext.autodoc,sphinx.ext.napoleon -D default_role=code
            -D autodoc_member_order=bysource ${settings} ${reference}/python
    VERBATIM)
endif()
