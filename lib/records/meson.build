sources = files(
  'bin_json.cpp',
  'bin_warnings.cpp',
  'histogram.cpp',
)
uses = ['text', 'packet', 'sampling']
external = [json, spdlog, zstd]
