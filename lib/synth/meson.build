sources = files(
)
uses = ['text', 'packet', 'stats']
external = []
