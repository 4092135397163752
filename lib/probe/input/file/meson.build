sources = files(
  'bytes/decompressor.cpp',
  'file_reader.cpp',
  'bytes/guarded_map.cpp',
  'bytes/input_file.cpp',
  'inspect.cpp',
  'bytes/mapped_input.cpp',
  'open.cpp',
  'format/pcap_parser.cpp',
  'format/pcapng_parser.cpp',
  'format/refusal.cpp',
  'bytes/streamed_input.cpp',
  'timeline.cpp',
)
uses = ['base/text', 'probe/packet']
external = [zstd, dependency('zlib')]
