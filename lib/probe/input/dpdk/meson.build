sources = files(
  'eal.cpp',
  'eal_arguments.cpp',
  'live_port.cpp',
  'live_queue.cpp',
  'log.cpp',
  'pmd_file.cpp',
  'pool.cpp',
  'port.cpp',
  'port_plan.cpp',
  'port_watch.cpp',
  'replay.cpp',
  'rx_queue.cpp',
)
uses = ['probe/input/file', 'probe/input/kernel']
external = [dpdk, spdlog]
