sources = files(
  'kernel_interface.cpp',
  'packet_ring.cpp',
)
uses = ['probe/host']
external = [spdlog]
