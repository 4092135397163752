needs = [spdlog, dependency('benchmark', include_type: 'system'), cpp.find_library('rte_net_ring')]
foreach name : ['probe/input/dpdk', 'probe/pipeline']
  needs += modules[name]
endforeach
executable('stage_bench', files('main.cpp', 'replay_bench.cpp', 'rx_bench.cpp', 'table_bench.cpp', 'traffic_port.cpp'), include_directories: '..', dependencies: needs)
executable('live_sender', 'live_sender.cpp', dependencies: [modules['probe/input/dpdk'], modules['probe/input/file']])
