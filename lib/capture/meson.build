sources = files(
)
uses = ['text', 'packet']
external = [zstd]
