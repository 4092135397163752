needs = [spdlog, dependency('benchmark', include_type: 'system'), cpp.find_library('rte_net_ring')]
foreach name : ['probe/input/dpdk', 'probe/pipeline', 'lab/synth']
  needs += modules[name]
endforeach
executable('stage_bench', files('main.cpp', 'replay_bench.cpp', 'rx_bench.cpp', 'table_bench.cpp'), dependencies: needs)
