sources = files(
  'bytes/byte_stream.cpp',
  'bytes/decompressor.cpp',
  'bytes/guarded_map.cpp',
  'bytes/input_file.cpp',
  'bytes/mapped_input.cpp',
  'bytes/read_ahead.cpp',
  'bytes/streamed_input.cpp',
  'file_reader.cpp',
  'format/erf_parser.cpp',
  'format/pcap_parser.cpp',
  'format/pcapng_parser.cpp',
  'format/pcapng_sections.cpp',
  'format/refusal.cpp',
  'inspect.cpp',
  'merge.cpp',
  'open.cpp',
  'playlist.cpp',
  'timeline.cpp',
)
uses = ['base/text', 'probe/packet']
external = [zstd, spdlog, dependency('libisal')]
