sources = files(
)
uses = ['dpdk']
