sources = files(
  'bin_name.cpp',
  'bin_queue.cpp',
  'bin_reader.cpp',
  'bin_writer.cpp',
  'output_directory.cpp',
  'probe_presence.cpp',
  'retention.cpp',
  'run_overlaps.cpp',
  'spool.cpp',
  'staged_file.cpp',
)
uses = ['base/posix', 'bins']
external = [spdlog, zstd]
