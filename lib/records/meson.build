sources = files(
  'bin_json.cpp',
  'bin_warnings.cpp',
  'histogram.cpp',
  'bin_name.cpp',
  'bin_writer.cpp',
  'flow_csv.cpp',
  'output_directory.cpp',
  'retention.cpp',
  'spool.cpp',
  'staged_file.cpp',
  'bin_parser.cpp',
  'bin_reader.cpp',
  'run_overlaps.cpp',
)
uses = ['text', 'packet', 'sampling']
external = [json, spdlog, zstd]
external += dependency('simdjson', include_type: 'system')
